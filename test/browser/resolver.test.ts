import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { startInbox } from '../../cli/inbox/server.ts';
import { SIGNED_IN } from '../handlers/rig.ts';
import { readSnippets } from '../package/snippets.ts';
import { run } from '../release/project.ts';
import { buildWorker, ROOT } from '../support/build.ts';
import { clientFor } from '../support/gateway.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { forThisTest, times } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { runBundle } from '../support/workerd.ts';
import { hasChromium, launchChromium } from './chromium.ts';
import { outline } from './rig.ts';
import { serveSite } from './site.ts';

const binary = findDgraphBinary();
const { files, written, text: manual } = readSnippets('resolvers.md');
// Inside the repository, where the snippets find their packages.
const folder = join(ROOT, '.wrangler/resolver-page');

/** The manual's files and the page, with the documents that Code Generator makes for this Dgraph. */
async function writeProject(dgraphUrl) {
  rmSync(folder, { recursive: true, force: true });
  cpSync(join(import.meta.dirname, 'apollo-page'), folder, { recursive: true });
  mkdirSync(join(folder, 'src'));
  const paths = { 'dgraph-edge/browser': ['../../browser/index.ts'] };
  const compilerOptions = { module: 'preserve', verbatimModuleSyntax: false, paths };
  const project = {
    'src/worker.ts': files['src/worker.ts'].replace("'dgraph-edge'", "'../../../src/index.ts'"),
    'src/reserve.graphql': files['src/reserve.graphql'],
    'codegen.ts': readSnippets('graphql.md').files['codegen.ts'],
    'tsconfig.json': JSON.stringify({
      extends: '../../browser/tsconfig.json',
      compilerOptions,
      include: ['main.ts'],
    }),
  };
  for (const [name, text] of Object.entries(project)) writeFileSync(join(folder, name), text);
  for (const tool of ['graphql-codegen', 'tsc']) {
    const options = { cwd: folder, env: { DGRAPH_URL: dgraphUrl } };
    const { code, output } = await run(process.execPath, [join(ROOT, 'node_modules/.bin', tool)], options);
    expect(code, output).toBe(0);
  }
  const alias = { 'dgraph-edge/browser': join(ROOT, 'browser/index.ts') };
  await build({ root: folder, logLevel: 'error', resolve: { alias }, build: { minify: false } });
  return buildWorker(join(folder, 'src/worker.ts'), join(folder, 'out'));
}

describe.skipIf(!binary || !hasChromium)("the manual's resolver, on a real Dgraph", () => {
  test('serves Apollo Client with generated types, in one trace from the click to the commit', {
    timeout: 180_000,
  }, async () => {
    const lambdaFlag = /--graphql "(.*?)"/.exec(manual)[1];
    const cluster = await forThisTest(startCluster({ binary, alphaFlags: [`--graphql=${lambdaFlag}`] }));
    const [{ url }] = cluster.alphas;
    await applySchema(url, files['schema.graphql'].replace(/(?<="VerificationKey":").*?(?=")/, AUTH_SECRET));
    const bundle = await writeProject(url);
    const [inbox, site] = [await forThisTest(startInbox()), await forThisTest(serveSite(folder))];
    const vars = { DGRAPH_URL: url, SENTRY_DSN: inbox.dsn, CORS_ORIGINS: site.url, ...SIGNED_IN };
    // Twenty tries take their time on a busy machine.
    const worker = await forThisTest(runBundle(bundle, { ...vars, DGRAPH_TIMEOUT_MS: '60000' }));
    const gateway = clientFor(worker.url, await bearer({ sub: 'ann', claims: { role: 'admin' } }));
    const [addEvent, buyTwo] = [...written('sh')[0].matchAll(/--json '(.*)'/g)].map(([, body]) => body);
    expect((await gateway.post('/graphql', addEvent)).json.data).toEqual({ addEvent: { numUids: 1 } });

    const browser = await launchChromium();
    await forThisTest({ stop: () => browser.close() });
    const page = await browser.newPage();
    const address = { gateway: worker.url, dsn: inbox.dsn, ...(await bearer({ sub: 'bob' })) };
    await page.goto(`${site.url}/?${new URLSearchParams(address)}`);
    await page.getByText('Watching 3').waitFor();
    const [reply] = await Promise.all([
      page.waitForResponse((response) => response.request().postData()?.includes('Reserve')),
      page.getByRole('button').click(),
    ]);
    await page.getByText('Reserved, and 1 left').waitFor();
    await page.getByText('Watching 1').waitFor();
    const trace = () => inbox.traces.get(reply.headers()['x-trace-id']);
    await expect
      .poll(
        () => trace() && outline(trace()).filter((row) => !/ dgraph |db\.dql\.(query|mutation)/.test(row)),
      )
      .toEqual([
        expect.stringMatching(/^0 browser ui\./),
        '1 browser http.client',
        '2 gateway http.server',
        '3 gateway handler',
        '4 gateway handler.transaction',
        '5 gateway db.dql.commit',
        '4 gateway db.graphql.query',
      ]);
    await page.getByRole('button').click();
    await page.getByText('SOLD_OUT').waitFor();

    await gateway.graphql(
      'mutation { updateEvent(input: { filter: { has: name }, set: { seatsLeft: 9 } }) { numUids } }',
    );
    const replies = await times(20, () => gateway.post('/graphql', buyTwo));
    expect(replies.map(({ code }) => code ?? 'sold').sort()).toEqual([
      ...Array(16).fill('SOLD_OUT'),
      ...Array(4).fill('sold'),
    ]);
  });
});
