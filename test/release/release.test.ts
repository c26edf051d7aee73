import { readFileSync } from 'node:fs';
import { originalPositionFor, sourceContentFor, TraceMap } from '@jridgewell/trace-mapping';
import { Hono } from 'hono';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { parseEnvelope } from 'sentry-helpers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { findFreePort } from '../../cli/ports.ts';
import { hasChromium, launchChromium } from '../browser/chromium.ts';
import { serveApi } from './api-server.ts';
import { createProject } from './project.ts';
import { startServices } from './services.ts';

// A release starts up to a dozen programs, one after another.
vi.setConfig({ testTimeout: 240_000 });

const project = createProject();
const { sentry, cloudflare, timeline, ...services } = await startServices();
const gatewayPort = await findFreePort();
const gatewayUrl = `http://127.0.0.1:${gatewayPort}`;

const events = [];
const ingest = await serveApi(
  new Hono().post('/api/1/envelope/', async (c) => {
    const [, items] = parseEnvelope(new Uint8Array(await c.req.arrayBuffer()));
    events.push(...items.filter(([{ type }]) => type === 'event').map(([, event]) => event));
    return c.json({});
  }),
);
const dsn = `${ingest.url.replace('//', '//key@')}/1`;
const brokenDgraph = await serveApi(new Hono().all('*', (c) => c.text('This is not JSON')));
const site = await serveApi(
  new Hono().get('*', (c) => {
    const asset = liveSite().assets.get(c.req.path === '/' ? '/index.html' : c.req.path);
    return asset ? c.body(asset.bytes, 200, { 'content-type': asset.type }) : c.notFound();
  }),
);

const liveWorker = (environment = 'staging') => cloudflare.workers.get(`dgraph-edge-${environment}`);
const liveSite = (environment = 'staging') => liveWorker(`site-${environment}`);
const variablesOf = ({ bindings }) =>
  Object.fromEntries(bindings.filter(({ text }) => text).map(({ name, text }) => [name, text]));
const debugIdOf = (script) => /^\/\/# debugId=(.+)$/m.exec(script)[1];

async function release(...args) {
  const { code, output } = await project.cli(['release', '--site', 'examples/astro', ...args], {
    ...services.variables,
    SENTRY_SITE_PROJECT: 'site',
    PUBLIC_GATEWAY_URL: gatewayUrl,
    PUBLIC_SENTRY_DSN: dsn,
  });
  expect(code, output).toBe(0);
  expect([...sentry.unknown, ...cloudflare.unknown]).toEqual([]);
  return output;
}

let commits = [];
let head = '';
let log = '';

beforeAll(async () => {
  project.copy('src', 'wrangler.toml', 'tsconfig.json', 'package.json');
  project.linkTools();
  const first = project.commit('Add the gateway');
  project.copy('examples/astro', 'browser');
  head = project.commit('Add the site');
  commits = [head, first];

  const secrets = { DGRAPH_URL: brokenDgraph.url, SENTRY_DSN: dsn, CORS_ORIGINS: site.url };
  // As PowerShell writes it.
  project.write({ '../secrets.json': Buffer.from(`\uFEFF${JSON.stringify(secrets)}\r\n`, 'utf16le') });
  log = await release('--secrets-file', '../secrets.json');
});

afterAll(async () => {
  await Promise.all([services, ingest, brokenDgraph, site].map((server) => server.stop()));
  project.remove();
});

test('maps reach Sentry before anything is deployed, and the deploy is recorded last', () => {
  expect(timeline).toEqual([
    'create release',
    'set commits',
    'upload maps to gateway',
    'upload maps to site',
    'deploy dgraph-edge-staging',
    'deploy dgraph-edge-site-staging',
    'finalize',
    'record deploy to staging',
  ]);
});

test('the release is named after the commit, in Sentry and in the Worker', () => {
  expect([...sentry.releases.keys()]).toEqual([head]);
  expect(sentry.releases.get(head).commits.map(({ id }) => id)).toEqual(commits);
  expect([...sentry.releases.get(head).slugs]).toEqual(['gateway', 'site']);
  expect(sentry.deploys).toMatchObject([{ version: head, name: liveWorker().id }]);
  expect(variablesOf(liveWorker())).toMatchObject({ SENTRY_RELEASE: head, SENTRY_ENVIRONMENT: 'staging' });
});

test('a first deploy gets an address, and its versions get none', () => {
  const closed = { enabled: true, previews_enabled: false };
  expect(Object.fromEntries(cloudflare.subdomains)).toEqual({
    'dgraph-edge-staging': closed,
    'dgraph-edge-site-staging': closed,
  });
});

test('no token or secret is printed', () => {
  for (const secret of ['sentry-token', 'cloudflare-token', brokenDgraph.url])
    expect(log).not.toContain(secret);
});

test('Cloudflare gets the very script that Sentry has, and its map', () => {
  const { files } = liveWorker();
  expect(Object.keys(files)).toEqual(['worker.js', 'worker.js.map']);
  const id = debugIdOf(files['worker.js']);
  expect(sentry.find('minified_source', id) === files['worker.js']).toBe(true);

  const [here, there] = [files['worker.js.map'], sentry.find('source_map', id)].map(
    (map) => new TraceMap(map),
  );
  const position = {
    line: files['worker.js'].split('\n').findLastIndex((line) => line.includes('export{')) + 1,
    column: 0,
  };
  expect(originalPositionFor(here, position).source).not.toBeNull();
  expect(originalPositionFor(here, position)).toEqual(originalPositionFor(there, position));
});

test('the site has the very scripts that Sentry has, and no map', () => {
  const assets = [...liveSite().assets];
  const scripts = assets.filter(([path]) => path.endsWith('.js')).map(([, { bytes }]) => String(bytes));
  expect(scripts).not.toEqual([]);
  for (const script of scripts)
    expect(sentry.find('minified_source', debugIdOf(script)) === script).toBe(true);
  const leaks = assets.filter(
    ([path, { bytes }]) => path.endsWith('.map') || bytes.includes('"sourcesContent"'),
  );
  expect(leaks.map(([path]) => path)).toEqual([]);
});

describe('what was deployed', () => {
  let workerd: Miniflare;

  beforeAll(async () => {
    const { files, metadata } = liveWorker();
    workerd = new Miniflare(
      convertV4MiniflareOptions({
        host: '127.0.0.1',
        port: gatewayPort,
        cf: false,
        modules: [{ type: 'ESModule', path: metadata.main_module, contents: files[metadata.main_module] }],
        compatibilityDate: metadata.compatibility_date,
        compatibilityFlags: metadata.compatibility_flags,
        bindings: { ...variablesOf(liveWorker()), LOG_REQUESTS: 'false' },
      }),
    );
    await workerd.ready;
  });
  afterAll(() => workerd.dispose());

  /** Does what Sentry does with an event's innermost frame, using nothing but what was uploaded. */
  async function resolveThrow(isWanted) {
    const event = await vi.waitUntil(() => events.find(isWanted), { timeout: 60_000 });
    expect(event).toMatchObject({ release: head, environment: 'staging' });
    const frame = event.exception.values.at(-1).stacktrace.frames.at(-1);
    const image = event.debug_meta.images.find(
      ({ code_file }) => code_file === (frame.abs_path ?? frame.filename),
    );
    const map = new TraceMap(sentry.find('source_map', image.debug_id));
    const { source, line } = originalPositionFor(map, { line: frame.lineno, column: frame.colno - 1 });

    const original = readFileSync(project.path(source), 'utf8');
    expect(sourceContentFor(map, source)).toBe(original);
    return { source, text: original.split('\n')[line - 1] };
  }

  test('a frame from workerd resolves to the line in src/ that raised the error', async () => {
    const response = await fetch(`${gatewayUrl}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"query":"{ queryStar { name } }"}',
    });
    expect(response.status).toBe(502);

    expect(await resolveThrow(({ tags }) => tags?.['error.code'] === 'DGRAPH_BAD_REPLY')).toEqual({
      source: expect.stringMatching(/^src\/dgraph\/.+\.ts$/),
      text: expect.stringContaining('new GatewayError('),
    });
  });

  test.skipIf(!hasChromium)("a frame from Chromium resolves to the site's line that threw", async () => {
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    await (await browser.newPage()).goto(site.url);

    expect(await resolveThrow(({ sdk }) => sdk?.name === 'sentry.javascript.astro')).toEqual({
      source: 'examples/astro/src/scripts/gateway.ts',
      text: expect.stringContaining('throw new GatewayError('),
    });
  });
});

test("a second run changes nothing but the list of deploys, and keeps the operator's settings", async () => {
  const before = { worker: liveWorker(), release: structuredClone(sentry.releases.get(head)) };
  before.worker.bindings.push({ type: 'plain_text', name: 'MAX_DEPTH', text: '7' });
  await release();

  expect(liveWorker().id).not.toBe(before.worker.id);
  expect(liveWorker().files['worker.js'] === before.worker.files['worker.js']).toBe(true);
  expect(variablesOf(liveWorker())).toEqual(variablesOf(before.worker));
  expect([...sentry.releases.values()]).toEqual([before.release]);
  expect(sentry.bundles.size).toBe(2);
  expect(sentry.deploys).toHaveLength(2);
});

test("production gets staging's bundle without a build, and a rate limiter of its own", async () => {
  // Git is told to overlook the change, so only a new build could notice it.
  project.git('update-index', '--assume-unchanged', 'src/worker.ts');
  project.write({ 'src/worker.ts': 'not even TypeScript' });
  const args = ['release', 'deploy', '--env', 'production', '--secrets-file', '../secrets.json'];
  const { code, output } = await project.cli(args, services.variables);
  expect(code, output).toBe(0);

  expect(liveWorker('production').files['worker.js'] === liveWorker().files['worker.js']).toBe(true);
  expect(variablesOf(liveWorker('production')).SENTRY_ENVIRONMENT).toBe('production');
  expect(sentry.deploys.at(-1)).toMatchObject({ version: head, environment: 'production' });

  const limiters = ['staging', 'production'].map((name) =>
    liveWorker(name).bindings.find(({ name }) => name === 'RATE_LIMITER'),
  );
  expect(limiters).toMatchObject(Array(2).fill({ type: 'ratelimit', simple: { period: 60 } }));
  expect(limiters[0].namespace_id).not.toBe(limiters[1].namespace_id);
});
