// Installs the packed package as users do, with no lock file, at both ends of its ranges.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import semver from 'semver';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { manifest } from '../../cli/manifest.ts';
import { post, runDev } from '../dev/run-dev.ts';
import { createProject, repository, run } from '../release/project.ts';
import { OK, startMockDgraph } from '../support/mock-dgraph.ts';
import { browserTrace, startSentry } from '../support/sentry.ts';
import { forThisTest } from '../support/stack.ts';
import { runBundle } from '../support/workerd.ts';
import { scriptArguments } from './kit/projects.ts';
import { pack, succeed } from './pack.ts';

const WORKER = `
import * as Sentry from '@sentry/cloudflare';
import { createGateway, defineRoute, traceRoutes } from 'dgraph-edge';
import { Hono } from 'hono';
import { z } from 'zod';

const gateway = createGateway({
  schema: 'type Note { text: String }',
  routes: [
    defineRoute({
      method: 'POST',
      path: '/notes',
      input: z.object({ first: z.int().max(5) }),
      graphql: 'query ($first: Int) { queryNote(first: $first) { text } }',
    }),
  ],
});
const mountIn = (app: Hono) =>
  app
    .use('/db/notes', async (c, next) => void (await c.req.json().then(next)))
    .route('/db', gateway)
    .get('/own', (c) =>
      Sentry.startSpan({ name: 'own work', op: 'function' }, () => {
        Sentry.captureMessage('own message');
        return gateway.request('/graphql?query={queryNote{text}}', {}, c.env as object, c.executionCtx);
      }),
    );

const byUs = mountIn(new Hono().use(traceRoutes(gateway)));
const bySentry = Sentry.withSentry(() => ({ tracesSampleRate: 1 }), mountIn(new Hono()));
export default {
  fetch: (request: Request, env: { WRAPPER: string }, context: ExecutionContext) =>
    (env.WRAPPER === 'withSentry' ? bySentry : byUs).fetch(request, env, context),
};`;

const PEERS = Object.entries(manifest.peerDependencies);
const shelf = createProject();
let tarball;
beforeAll(async () => {
  tarball = await pack(shelf.folder);
});
afterAll(shelf.remove);

describe.for([
  {
    end: 'newest',
    // The others come as peers, as they do after the README's steps.
    packages: PEERS.filter(([name]) => manifest.peerDependenciesMeta[name]),
    runtime: { compatibilityDate: '2026-12-01', compatibilityFlags: [] },
  },
  {
    end: 'oldest',
    packages: PEERS.map(([name, range]) => [name, semver.minVersion(range).version]),
    runtime: {
      compatibilityDate: '2024-10-14',
      compatibilityFlags: ['nodejs_compat', 'enable_request_signal'],
    },
  },
])('with the $end versions', { timeout: 240_000 }, ({ packages, runtime }) => {
  const project = createProject({
    'src/worker.ts': WORKER,
    'wrangler.json': JSON.stringify({
      name: 'app',
      main: 'src/worker.ts',
      compatibility_date: runtime.compatibilityDate,
      compatibility_flags: runtime.compatibilityFlags,
      secrets: { required: ['DGRAPH_URL'] },
    }),
  });
  const program = project.path('node_modules/dgraph-edge/lib/cli/main.js');
  const inProject = { cwd: project.folder, env: { ...project.isolated, SENTRY_RELEASE: 'v1' } };
  const cli = (...args) => succeed(process.execPath, [program, ...args], inProject);
  let dryRun;

  beforeAll(async () => {
    const dependencies = { ...Object.fromEntries(packages), 'dgraph-edge': `file:${tarball}` };
    project.write({ 'package.json': JSON.stringify({ type: 'module', dependencies }) });
    const flags = ['--no-package-lock', '--no-audit', '--ignore-scripts'];
    await succeed('npm', ['install', ...flags], { cwd: project.folder });
    dryRun = await cli('release', '--dry-run');
  });
  afterAll(project.remove);

  test('a dry run passes, with one copy of the SDK in the Worker', () => {
    expect(dryRun).not.toMatch(/Warning|old_compatibility_date|worker_not_examined/);
    const { sources } = JSON.parse(readFileSync(project.path('.release/worker/files/worker.js.map'), 'utf8'));
    expect(sources.filter((path) => /@sentry\/core\/.*\/currentScopes\./.test(path))).toHaveLength(1);
  });

  test.for(['traceRoutes', 'withSentry'])(
    "under %s, the app's span and ours are one trace",
    async (WRAPPER) => {
      const [dgraph, sentry] = await Promise.all([
        forThisTest(startMockDgraph()),
        forThisTest(startSentry()),
      ]);
      const settings = { WRAPPER, DGRAPH_URL: dgraph.url, SENTRY_DSN: sentry.dsn };
      const { url } = await forThisTest(
        runBundle(project.path('.release/worker/files/worker.js'), settings, runtime),
      );
      const { traceId, spanId, headers } = browserTrace();
      expect(await (await fetch(`${url}/own`, { headers })).text()).toBe(OK);

      const ancestry = () => {
        const spans = sentry.spansOf(traceId);
        const line = spans.filter(({ op }) => op === 'db.graphql.query').slice(0, 1);
        for (const span of line) line.push(...spans.filter(({ span_id }) => span_id === span.parent_span_id));
        return [...line.map(({ op }) => op), line.at(-1)?.parent_span_id];
      };
      await expect
        .poll(ancestry)
        .toEqual(['db.graphql.query', 'http.server', 'function', 'http.server', spanId]);
      expect(await sentry.event(traceId)).toMatchObject({ message: 'own message' });
    },
  );

  test.skipIf(!findDgraphBinary())('the testing kit runs the Worker, without .env', async () => {
    project.write({ 'note.graphql': 'type Note { text: String }', '.env': 'MAX_DEPTH=deep' });
    onTestFinished(() => project.discard('.env'));
    const lines = `await using app = await startGateway({ schema: 'note.graphql', basePath: '/db' });
      await app.reset();
      console.log(JSON.stringify(await app.graphql('{ queryNote { text } }')));
      await app.scheduled().catch(({ message }) => console.log(message));`;
    const env = { ...inProject.env, DGRAPH_BIN: findDgraphBinary() };
    const output = await succeed(process.execPath, scriptArguments(lines), { ...inProject, env });
    expect(output).toMatch(/{"data":{"queryNote":\[\]}}\n.*does not export a scheduled/);
  });

  test("dev serves a route that the app's zod guards", async () => {
    const dgraph = await forThisTest(startMockDgraph());
    const { Gateway } = await runDev(
      project.folder,
      ['--base-path=/db'],
      { DGRAPH_URL: dgraph.url },
      program,
    ).ready();
    expect(await (await post(Gateway, '{ queryNote { text } }')).text()).toBe(OK);
    const statusFor = async (first) => {
      const request = {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ first }),
      };
      return (await fetch(Gateway.replace('graphql', 'notes'), request)).status;
    };
    expect([await statusFor(5), await statusFor(6)]).toEqual([200, 400]);
  });
});

test('peers that are missing or too old are all named, before anything imports them', async () => {
  const project = createProject({
    'pnpm-lock.yaml': '',
    'node_modules/hono/package.json': '{ "version": "4.12.14" }',
    'node_modules/@sentry/cloudflare/package.json': '{ "version": "10.32.1" }',
    'node_modules/wrangler/package.json': '{ "version": "5.0.0" }',
    'node_modules/dgraph-edge/.keep': '',
  });
  onTestFinished(project.remove);
  await succeed('tar', ['-xzf', tarball, '--strip-components=1'], {
    cwd: project.path('node_modules/dgraph-edge'),
  });
  symlinkSync(join(repository, 'node_modules/semver'), project.path('node_modules/semver'));
  const program = project.path('node_modules/dgraph-edge/lib/cli/main.js');
  const { code, output } = await run(process.execPath, [program, 'check'], {
    cwd: project.folder,
    env: project.isolated,
  });
  expect([code, output.trim().split('\n')]).toEqual([
    1,
    [
      'Warning: wrangler 5.0.0 is newer than dgraph-edge was tested with, which is ^4.123.0.',
      'dgraph-edge: @sentry/cloudflare 10.32.1 is too old: dgraph-edge needs 11.0.0 or later.',
      'hono 4.12.14 is too old: dgraph-edge needs 4.13.0 or later.',
      'zod is not installed: dgraph-edge needs 4.1.12 or later.',
      'Run: pnpm add "@sentry/cloudflare@^11.0.0" "hono@^4.13.0" "zod@^4.1.12"',
    ],
  ]);
});
