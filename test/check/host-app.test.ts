import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createProject, repository } from '../release/project.ts';
import { BASE, SOUND } from './examine.ts';

vi.setConfig({ testTimeout: 120_000 });

const IMPORTS = `
import * as Sentry from '@sentry/cloudflare';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { createGateway } from ${JSON.stringify(join(repository, 'src/index.ts'))};
const schema = 'type Tag @generate(mutation: { add: false, update: false, delete: false }) { label: String }';
`;
const APPS_CORS = "cors({ allowHeaders: ['Content-Type'] })";

/** Checks a Worker with this code, and an app with one operation. */
async function check(code, { config = {}, secrets = undefined } = {}) {
  const project = createProject({
    'wrangler.json': JSON.stringify({ ...BASE, ...SOUND, ...config }),
    'worker.ts': IMPORTS + code,
    'app/tags.graphql': '{ queryTag(first: 1) { label } }',
    secrets: secrets ?? '',
  });
  project.linkTools();
  onTestFinished(project.remove);
  const { stdout } = await project.cli(['check', 'app', '--json', '--secrets-file=secrets']);
  const report = JSON.parse(stdout);
  return {
    ...report,
    stdout,
    found: report.findings.map(({ level, name, place }) => `${level} ${name} ${place}`),
  };
}

test.for([
  ['exported', 'export default served;'],
  ['wrapped', 'export default Sentry.withSentry(() => ({}), served);'],
  ['mounted', "const app = new Hono().route('/db', served); export default { fetch: app.fetch };"],
])('of two gateways, the one that is %s is judged', async ([, rest]) => {
  const { found, exposure, environments } = await check(`
    export const other = createGateway({ schema: 'type Other { a: Int }', graphql: false });
    const served = createGateway({ schema });
    ${rest}`);
  expect([found, environments]).toEqual([['note worker_not_examined worker.ts'], ['the top level']]);
  expect(exposure.map(({ types }) => Object.keys(types))).toEqual([['Tag']]);
});

test('a Worker that is being checked reaches nothing, by fetch or by a raw socket', async () => {
  let connections = 0;
  const decoy = createServer((socket) => connections++ || socket.destroy()).listen(0, '127.0.0.1');
  await once(decoy, 'listening');
  onTestFinished(() => void decoy.close());
  const address = `127.0.0.1:${decoy.address().port}`;
  const { environments, found } = await check(`
    import { connect } from 'cloudflare:sockets';
    export default { async fetch(request, env, context) {
      await Promise.allSettled([fetch('http://${address}'), connect('${address}').opened]);
      return createGateway({ schema }).fetch(request, env, context);
    } };`);
  expect([environments, found, connections]).toEqual([['the top level'], [], 0]);
});

test('gateways that the code chooses between for each request are all judged', async () => {
  const { environments } = await check(`
    const [a, b] = [createGateway({ schema }), createGateway({ schema })];
    export default { fetch: (request, ...rest) => (request.url.includes('a') ? a : b).fetch(request, ...rest) };`);
  expect(environments).toHaveLength(2);
});

test("the app's own cors(), sample rate and rate limiter are named where they override ours", async () => {
  const { found } = await check(`
    const api = new Hono().route('/db', createGateway({ schema }));
    const app = new Hono().use(${APPS_CORS}).route('/api', api).get('/', (c) => c.env.RATE_LIMITER.limit({ key: 'a' }));
    export default Sentry.withSentry(() => ({ tracesSampleRate: 0 }), { fetch: app.fetch });`);
  expect(found).toEqual([
    'warning overridden_by_app CORS_ORIGINS',
    'note overridden_by_app SENTRY_TRACES_SAMPLE_RATE',
    'note overridden_by_app RATE_LIMITER',
  ]);
});

test('mounted before that cors(), the gateway answers its own preflights', async () => {
  const code = `export default new Hono().route('/db', createGateway({ schema })).use(${APPS_CORS});`;
  expect((await check(code, { config: { vars: { CORS_ORIGINS: 'https://app.test' } } })).found).toEqual([]);
});

const DECLARED = { secrets: { required: ['DGRAPH_URL', 'PAYMENTS'] } };
const NEEDS_SECRET = 'if (!process.env.PAYMENTS) throw new Error("No key");';
test.for([
  ['is declared', NEEDS_SECRET, { config: DECLARED }, []],
  ['is in the secrets file', NEEDS_SECRET, { secrets: 'PAYMENTS=a' }, []],
  [
    'must have a form',
    'new URL(process.env.PAYMENTS);',
    { config: DECLARED },
    ['warning worker_not_examined worker.ts'],
  ],
  ['is nowhere', NEEDS_SECRET, {}, ['warning worker_not_examined worker.ts']],
  [
    'is wrong',
    'throw new Error("Bad: " + process.env.PAYMENTS);',
    { secrets: 'PAYMENTS=hunter' },
    ['error load_failed worker.ts'],
  ],
])('a secret that is read at start-up and %s', async ([, reading, given, expected]) => {
  const { found, stdout } = await check(`${reading} export default createGateway({ schema });`, given);
  expect(found).toEqual(expected);
  expect(stdout).not.toContain('hunter');
  expect(stdout.includes('without PAYMENTS')).toBe(found.join().includes('worker_not_examined'));
});
