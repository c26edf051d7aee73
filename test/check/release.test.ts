import { readFileSync } from 'node:fs';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { checkRelease } from '../../cli/check/release.ts';
import { createProject } from '../release/project.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { BASE, SOUND } from './examine.ts';

const PASS_ON = "export { default } from './gateway.js';";

/** Checks a built Worker whose `entry` may import one of the tests' bundles. Gives what was printed, and any stop. */
async function release({ entry = PASS_ON, bundle = 'worker', ...config }) {
  const project = createProject({ 'wrangler.json': JSON.stringify({ ...BASE, ...SOUND, ...config }) });
  const scripts = {
    'worker.js': entry,
    ...(bundle && { 'gateway.js': readFileSync(inject('bundles')[bundle]) }),
  };
  const modules = Object.entries(scripts).map(([path, text]) => ({
    type: 'ESModule',
    path,
    contents: Buffer.from(text),
  }));
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => {
    warn.mockRestore();
    project.remove();
  });
  const built = { configPath: project.path('wrangler.json'), bundle: { entry: 'worker.js', modules } };
  const stop = await checkRelease({ ...built, environment: '' }).catch(({ message }) => message);
  return { stop, printed: warn.mock.calls.join('\n') };
}

const withOptions = (options) => ({
  bundle: 'fixtures',
  vars: { FIXTURE: 'withOptions', OPTIONS: JSON.stringify(options) },
});

test.for([
  ['a wrong setting', { vars: { CORS_ORIGINS: 'app.example.com' } }, 'CORS_ORIGINS must be'],
  [
    'a cache rule without a document',
    withOptions({ cache: { Books: { ttl: 5 } } }),
    'The cache rule for Books is faulty',
  ],
  [
    'code that throws at start-up',
    { entry: `${PASS_ON} throw new Error('No "such" thing.');`, vars: { DEMO_DATA: '' } },
    /No "such" thing.$/,
  ],
  ['a gateway that is not exported', { entry: "import './gateway.js';" }, 'no default export'],
  [
    'a date too old for the gateway',
    { compatibility_date: '2024-01-01' },
    /No such module "node:\w+". imported from "gateway.js"$/,
  ],
])('a release stops for %s', async ([, project, cause]) => {
  const { stop } = await release(project);
  expect(stop).toContain('could not serve');
  expect(stop).toMatch(cause);
});

test.for([
  [
    'secrets that are unknown here',
    { secrets: undefined, vars: { AUTH_REQUIRED: 'true' } },
    'missing_setting',
  ],
  [
    'a Worker without the gateway',
    { bundle: null, entry: 'export default { fetch: () => new Response() };' },
    'no_gateway',
  ],
  [
    'a route that fails alone',
    withOptions({
      schema: 'type A { b: Int }',
      routes: [{ method: 'GET', path: '/a', graphql: '{ queryA { c } }' }],
    }),
    'Cannot query field "c" on type "A"',
  ],
  [
    'code that needs a secret to start',
    { entry: `${PASS_ON} import { env } from 'cloudflare:workers'; env.KEY.trim();` },
    'worker_not_examined',
  ],
])('a release goes on despite %s, and says so', async ([, project, warning]) => {
  expect(await release(project)).toEqual({ stop: undefined, printed: expect.stringContaining(warning) });
});

test('the Worker reaches no address while it is checked', async () => {
  const requests = [];
  const server = await forThisTest(
    startServer((request, response) => {
      requests.push(request.url);
      response.end();
    }),
  );
  const entry = `import app from './gateway.js';
    export default { async fetch(...request) {
      const { status } = await fetch(${JSON.stringify(server.url)});
      if (status === 503) return app.fetch(...request);
    } };`;
  const { bundle, vars } = withOptions({
    routes: [{ method: 'GET', path: '/a', dql: '{ a(func: has(a)) { a } }', access: 'public' }],
  });
  const { printed } = await release({
    entry,
    bundle,
    vars: { ...vars, DGRAPH_URL: server.url, SENTRY_DSN: `${server.url.replace('//', '//key@')}/1` },
    secrets: undefined,
  });
  expect(printed).toContain('dql_bypasses_auth');
  expect(requests).toEqual([]);
});
