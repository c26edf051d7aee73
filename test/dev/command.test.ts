import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ownDgraphUrl, workerVariables } from '../../cli/dev/settings.ts';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { isPortFree, serveOnLoopback } from '../../cli/loopback.ts';
import { hasChromium, launchChromium } from '../browser/chromium.ts';
import { copyExample } from '../browser/site.ts';
import { ROOT } from '../support/build.ts';
import { meaningOf } from '../support/meaning.ts';
import { closedUrl } from '../support/server.ts';
import { makeProject, post, runDev, trySuggestedRequest } from './run-dev.ts';

vi.setConfig({ testTimeout: 240_000 });

async function expectStopped(dev, places, signal) {
  expect((await dev.stop(signal)).code).toBe(0);
  for (const [name, url] of Object.entries(places)) {
    await expect.poll(() => isPortFree(Number(new URL(url).port)), { message: name }).toBe(true);
  }
}

async function serve(handler) {
  const server = await serveOnLoopback(createServer(handler));
  onTestFinished(server.stop);
  return server.url;
}

async function useSiteAndGraphiql({ Site, GraphiQL }) {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const elsewhere = [];
  await page.route(
    ({ hostname }) => hostname !== '127.0.0.1',
    (route) => {
      elsewhere.push(route.request().url());
      return route.abort();
    },
  );
  await page.goto(Site);
  await page.getByRole('cell', { name: 'Deneb' }).waitFor();
  await page.goto(await page.getByRole('link', { name: /Trace/ }).getAttribute('href'));
  await page.locator('.span.dgraph').first().waitFor();

  const introspection = page.waitForResponse((response) =>
    response.request().postData()?.includes('__schema'),
  );
  await page.goto(GraphiQL);
  expect(await (await introspection).text()).toContain('AddStarInput');
  await page.getByRole('button', { name: /Execute query/i }).click();
  await page.getByText('Betelgeuse').first().waitFor();
  expect(elsewhere).toEqual([]);
  await browser.close();
}

test('without a Dgraph it says so, runs the stand-in, the site and GraphiQL, and stops them all', async () => {
  const project = makeProject({ 'schema.graphql': 'type A { n: Int }' }, join(ROOT, 'src/worker.ts'));
  const dev = runDev(project, ['--site', copyExample(project)]);
  const places = await dev.ready();
  await dev.printed(/is a stand-in with demo data, not Dgraph, so schema.graphql is not loaded.\n +Get it/);

  expect((await trySuggestedRequest(dev)).data.queryStar).toHaveLength(3);
  await dev.printed(
    /gateway +POST \/graphql.*█.*\n.*gateway.*█.*\n.*dgraph +queryStar .*█.*\n.*dgraph +query /,
  );
  expect(await (await fetch(places.Site)).text()).toContain('Star catalogue');
  if (hasChromium) await useSiteAndGraphiql(places);

  expect(Object.keys(places)).toEqual(['Site', 'Gateway', 'Traces', 'DSN', 'GraphiQL', 'Dgraph']);
  // A server that listened on every address would answer at this one too.
  for (const url of [places.Site, places.Gateway, places.Traces, places.Dgraph])
    await expect(
      fetch(url.replace('127.0.0.1', '127.0.0.2'), { signal: AbortSignal.timeout(2000) }),
    ).rejects.toThrow();
  await expectStopped(dev, places, 'SIGINT');
});

test('with DGRAPH_URL it only reads there, and the shell outranks .dev.vars', async () => {
  const seen = [];
  const url = await serve(async (request, response) => {
    seen.push({ path: request.url, from: request.headers['x-from'], body: await text(request) });
    response.writeHead(200, { 'content-type': 'application/json' }).end('{"data":{"a":1}}');
  });
  const project = makeProject({
    '.dev.vars': `DGRAPH_URL=${url}\nDGRAPH_HEADERS={"x-from":"file"}\nMAX_ALIASES=1`,
    'schema.graphql': 'type A { n: Int }',
  });
  const dev = runDev(project, [], { DGRAPH_HEADERS: '{"x-from":"shell: $HOME"}', DGRAPH_BIN: '/unused' });
  const places = await dev.ready();
  expect(places.Dgraph).toBe(url);
  const isRead = ({ path, body }) =>
    /^\/(graphql|health|query\?ro=true.*)$/.test(path) && !/mutation/.test(body);
  expect(seen.filter((request) => !isRead(request))).toEqual([]);

  expect((await post(places.Gateway, '{ a }', { origin: 'https://configured.test' })).status).toBe(200);
  const asksForA = ({ path, body }) => path === '/graphql' && meaningOf(JSON.parse(body)) === '{ a }';
  expect(seen.filter(asksForA)).toMatchObject([{ path: '/graphql', from: 'shell: $HOME' }]);
  expect(await (await post(places.Gateway, '{ b: a, c: a }')).text()).toMatch(/alias/i);
  await expectStopped(dev, { Gateway: places.Gateway }, 'SIGTERM');
});

test('with --env and --base-path, .dev.vars still applies and the suggested request still works', async () => {
  const project = makeProject({
    '.dev.vars': 'MAX_ALIASES=0',
    'worker.ts': `import { createGateway } from ${JSON.stringify(join(ROOT, 'src/index.ts'))};
export default createGateway({ basePath: '/db' });`,
    'wrangler.toml': `name = "test"
main = "worker.ts"
compatibility_date = "2026-12-01"
env.staging.secrets.required = ["DGRAPH_URL"]`,
  });
  const dev = runDev(project, ['--env=staging', '--base-path=db/']);
  const { Gateway } = await dev.ready();
  expect([new URL(Gateway).pathname, Object.keys(await trySuggestedRequest(dev))]).toEqual([
    '/db/graphql',
    ['data'],
  ]);
  expect(await (await post(Gateway, '{ a: __typename }')).text()).toContain('TOO_MANY_ALIASES');
});

test('under strict trusted documents and AUTH_REQUIRED, the suggested request works with a token', async () => {
  const manifest = {
    write: 'mutation { deleteStar(filter: { has: name }) { msg } }',
    needy: 'query ($id: ID!) { getStar(id: $id) { name } }',
    plain: 'query Vega { getStar(name: "Vega") { constellation { name } } }',
  };
  const dev = runDev(
    makeProject({
      '.dev.vars': 'AUTH_REQUIRED=true\nAPI_KEYS=the-key',
      'worker.ts': `import { createGateway } from ${JSON.stringify(join(ROOT, 'src/index.ts'))};
export default createGateway(${JSON.stringify({ trustedDocuments: { manifest } })});`,
      'wrangler.toml': 'name = "test"\nmain = "worker.ts"\ncompatibility_date = "2026-12-01"',
    }),
  );
  await dev.ready();
  expect(await trySuggestedRequest(dev, 'the-key')).toEqual({
    data: { getStar: { constellation: { name: 'Lyra' } } },
  });
});

test('a DGRAPH_URL that leads nowhere is said at the start', async () => {
  const dev = runDev(makeProject(), [], { DGRAPH_URL: await closedUrl() });
  await dev.ready();
  await dev.printed(/Warning: The gateway can't use the Dgraph at DGRAPH_URL.*DGRAPH_UNREACHABLE/);
});

test('a Worker without the gateway, and an old date, are said in place of a success', async () => {
  const dev = runDev(
    makeProject({
      'app.ts': 'export default { fetch: () => Response.json({ status: "ok" }) };',
      'wrangler.toml': 'name = "app"\nmain = "app.ts"\ncompatibility_date = "2025-01-01"',
    }),
  );
  expect(await dev.ready()).not.toHaveProperty('Gateway');
  expect(await dev.printed(/compatibility_date is 2025-01-01.*no gateway answers/s)).not.toContain('curl');
});

const binary = findDgraphBinary();

test.skipIf(!binary)(
  'with DGRAPH_BIN it runs a real Dgraph with demo data, and leaves none of it behind',
  async () => {
    const project = makeProject();
    const dev = runDev(project, [], { DGRAPH_BIN: binary, TMPDIR: project });
    const places = await dev.ready();
    await dev.printed(/is Dgraph v\d+/);
    expect((await trySuggestedRequest(dev)).data.queryStar).toHaveLength(3);

    const dataFolders = () => readdirSync(project).filter((name) => name.startsWith('dgraph-edge-'));
    expect(dataFolders()).toHaveLength(1);
    await expectStopped(dev, places, 'SIGINT');
    expect(dataFolders()).toEqual([]);
  },
);

describe('refuses to start, naming the cause:', () => {
  const expectRefusal = async (dev, reason) =>
    expect(await dev.closed).toEqual({ code: 1, output: expect.stringMatching(reason) });

  test('a busy port', async () => {
    const { port } = new URL(await serve());
    await expectRefusal(
      runDev(makeProject(), [`--inbox-port=${port}`]),
      new RegExp(`Port ${port} is not available.*--inbox-port`),
    );
  });

  test.for([
    ['a port that is no number', {}, ['--port=http'], {}, /--port must be a number/],
    ['a wrong setting', { '.dev.vars': 'MAX_DEPTH=deep' }, [], {}, /Invalid settings: MAX_DEPTH must be/],
    ['an origin without a scheme', {}, ['--origin=localhost:5173'], {}, /--origin must be an address/],
    [
      'a schema without Dgraph',
      {},
      ['--schema=a.graphql'],
      {},
      /--schema needs Dgraph\. Get it .*\n.*DGRAPH_BIN\.\n$/,
    ],
    [
      'a schema for a Dgraph that is not ours',
      { '.dev.vars': 'DGRAPH_URL=http://127.0.0.1:1' },
      ['--schema=a.graphql'],
      {},
      /never changes the one at DGRAPH_URL/,
    ],
    ['a syntax error', { 'wrangler.toml': 'name = "a"\nmain' }, [], {}, /wrangler\.toml:2: Invalid TOML/],
    ['a missing site', {}, ['--site=nowhere'], {}, /nowhere, which is not a folder/],
    ['no wrangler.toml', { 'wrangler.toml': undefined }, [], {}, /no wrangler.toml here/],
    ['a DGRAPH_BIN that is not there', {}, [], { DGRAPH_BIN: '/nowhere' }, /DGRAPH_BIN is "\/nowhere"/],
    [
      'a DGRAPH_BIN that is not Dgraph',
      {},
      [],
      { DGRAPH_BIN: process.execPath },
      /dgraph zero stopped while starting/,
    ],
    [
      'a Worker that is missing',
      { 'wrangler.toml': 'name = "a"\nmain = "gone.ts"' },
      [],
      {},
      /gone\.ts.*wrangler dev stopped/s,
    ],
  ])('%s', ([, files, args, env, reason]) => expectRefusal(runDev(makeProject(files), args, env), reason));
});

describe('settings', () => {
  const none = { environment: {}, local: {}, configured: {} };
  const wiring = { inboxDsn: 'inbox', origins: [] };

  test("the wrangler configuration's DGRAPH_URL counts once it is no longer the placeholder", () => {
    expect(ownDgraphUrl({ ...none, configured: { DGRAPH_URL: 'http://127.0.0.1:8080' } })).toBeUndefined();
    expect(ownDgraphUrl({ ...none, configured: { DGRAPH_URL: 'http://db.test' } })).toBe('http://db.test');
  });

  test("a local SENTRY_DSN replaces the inbox, and a deployment's doesn't", () => {
    expect(workerVariables({ ...none, local: { SENTRY_DSN: 'own' } }, wiring).SENTRY_DSN).toBeUndefined();
    expect(workerVariables({ ...none, configured: { SENTRY_DSN: 'own' } }, wiring).SENTRY_DSN).toBe('inbox');
  });
});
