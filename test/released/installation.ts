import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { pack, succeed } from '../package/pack.ts';
import { createProject } from '../release/project.ts';
import { connect } from '../subscriptions/clients.ts';
import { ROOT } from '../support/build.ts';
import { clientFor } from '../support/gateway.ts';
import { startMockDgraph } from '../support/mock-dgraph.ts';
import { startSentry } from '../support/sentry.ts';
import { runBundle } from '../support/workerd.ts';

/** A user's project, with the packed package and the files of programs/. */
export const user = createProject({ 'package.json': '{"type":"module"}' });
export const inPackage = (...parts) => user.path('node_modules/dgraph-edge', ...parts);
export const readManifest = () => JSON.parse(readFileSync(inPackage('package.json'), 'utf8'));

export const dgraph = await startMockDgraph();
export const sentry = await startSentry();
export let worker;

beforeAll(async () => {
  await install();
  cpSync(join(import.meta.dirname, 'programs'), user.path('src'), { recursive: true });
  cpSync(join(ROOT, 'test/fixtures/workers/controls.ts'), user.path('src/controls.ts'));
  worker = await runBundle(await bundle(), {});
}, 300_000);
beforeEach(() => void dgraph.reset());
afterAll(async () => {
  await Promise.all([worker?.stop(), dgraph.stop(), sentry.stop()]);
  user.remove();
});

/** test/package has npm install it. Here links are enough. */
async function install() {
  const tarball = await pack(user.scratch);
  mkdirSync(inPackage(), { recursive: true });
  await succeed('tar', ['-xzf', tarball, '--strip-components=1'], { cwd: inPackage() });

  const { dependencies, peerDependencies } = readManifest();
  for (const name of [
    ...Object.keys({ ...dependencies, ...peerDependencies }),
    '@cloudflare/workers-types',
  ]) {
    mkdirSync(dirname(user.path('node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), user.path('node_modules', name));
  }
}

/** With wrangler's own bundler, which is many times quicker than wrangler. test/package runs that. */
async function bundle() {
  const { build } = createRequire(join(ROOT, 'node_modules/wrangler/package.json'))('esbuild');
  const outfile = user.path('out/worker.js');
  await build({
    entryPoints: [user.path('src/worker.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    target: 'es2024',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:*', 'cloudflare:*'],
  });
  return outfile;
}

/** A new gateway: one of programs/apps.ts, with these settings and one of the bindings of programs/worker.ts. */
export function open(settings = {}, { app = 'plain', binding = undefined } = {}) {
  const all = { DGRAPH_URL: dgraph.url, SENTRY_DSN: sentry.dsn, SENTRY_TRACES_SAMPLE_RATE: '1', ...settings };
  const headers = { 'x-setup': JSON.stringify({ id: crypto.randomUUID(), app, binding, settings: all }) };
  const client = clientFor(worker.url, headers);
  return {
    ...client,
    url: worker.url,
    headers,
    ask: (more = {}) => client.graphql('{ a }', undefined, more),
    tunnel: (dsn, rest = '') => client.post('/tunnel', `${JSON.stringify({ dsn })}\n${rest}`),
    connect: (payload = {}, protocol = undefined) => connect(worker, payload, { headers, protocol }),
  };
}

export const openShop = (settings = {}) => open({ SHOP: 'north', ...settings }, { app: 'shop' });

/** Runs one of the queries that the shop has a cache rule for. */
export const readBook = (shop, name, id, headers = {}) =>
  shop.graphql(`query ${name}($id: ID!) { getBook(id: $id) { title } }`, { id }, headers);

export const ADD_BOOK = 'mutation Add { addBook(input: [{ title: "Emma" }]) { numUids } }';
