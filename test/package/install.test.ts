import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findFreePort } from '../../cli/ports.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { createProject } from '../release/project.ts';
import { startServices } from '../release/services.ts';
import { describeGuide } from './guide.ts';
import { npm, source, startDev, user } from './user.ts';

const installed = (project) =>
  readdirSync(project.path('node_modules/dgraph-edge'), { recursive: true }).sort();

test('the package holds compiled code and docs, and nothing else', () => {
  const files = installed(user);
  expect(files).toEqual(
    expect.arrayContaining(['lib/src/index.js', 'lib/src/index.d.ts', 'docs/deploying.md']),
  );
  expect(files.filter((path) => !/^(lib|docs|package\.json$|README\.md$|LICENSE$)/.test(path))).toEqual([]);
  expect(files.filter((path) => /(?<!\.d)\.ts$/.test(path))).toEqual([]);
});

test('"npm run dev" serves a traced query, and none of the demo routes', async () => {
  const dgraph = await startStandIn();
  onTestFinished(() => dgraph.stop());
  const [port, inboxPort] = [await findFreePort(), await findFreePort()];
  const dev = await startDev(`npm run dev -- --port=${port} --inbox-port=${inboxPort}`, {
    DGRAPH_URL: dgraph.url,
  });
  onTestFinished(dev.stop);
  expect(dev.output()).toContain(`:${port}/graphql`);

  const traceId = crypto.randomUUID().replaceAll('-', '');
  const response = await fetch(`http://127.0.0.1:${port}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'sentry-trace': `${traceId}-${'a'.repeat(16)}-1` },
    body: JSON.stringify({ query: '{ getStar(name: "Vega") { name } }' }),
  });
  expect(await response.json()).toEqual({ data: { getStar: { name: 'Vega' } } });

  const page = async () => (await fetch(`http://127.0.0.1:${inboxPort}/traces/${traceId}`)).text();
  await vi.waitFor(async () => expect(await page()).toContain('db.dgraph.phase'), { timeout: 60_000 });
  expect((await fetch(`http://127.0.0.1:${port}/api/data`)).status).toBe(404);
}, 180_000);

test("types check in a user's project, with the user's own hono and zod", async () => {
  user.write({ 'src/mounted.ts': readFileSync(new URL('mounted.ts.txt', import.meta.url)) });
  await npm(user.folder, ['run', 'typecheck']);
  expect(existsSync(user.path('node_modules/dgraph-edge/node_modules'))).toBe(false);
});

test('a dry run needs no credentials or commit, sends nothing, and maps back to our source', async () => {
  const { addresses, sentry, cloudflare, stop } = await startServices();
  onTestFinished(stop);
  const output = await npm(user.folder, ['run', 'release', '--', '--dry-run'], addresses);

  expect(output).toContain('Would run: sentry-cli sourcemaps upload');
  expect(output).toContain('env.RATE_LIMITER');
  expect([...sentry.requests, ...cloudflare.requests]).toEqual([]);
  const { sources } = JSON.parse(readFileSync(user.path('.release/worker/files/worker.js.map'), 'utf8'));
  expect(sources).toEqual(
    expect.arrayContaining(['src/worker.ts', 'node_modules/dgraph-edge/src/gateway.ts']),
  );
});

test('a git URL installs the same files as the tarball', async () => {
  const fromGit = createProject({ 'package.json': '{}' });
  onTestFinished(() => fromGit.remove());
  await npm(fromGit.folder, ['install', `git+${pathToFileURL(source.path('../remote'))}`]);

  const files = installed(user);
  expect(installed(fromGit)).toEqual(files);
  const read = (project, path) => readFileSync(project.path('node_modules/dgraph-edge', path), 'utf8');
  for (const path of files.filter((path) => path.endsWith('.js')))
    expect(read(fromGit, path)).toBe(read(user, path));
}, 300_000);

// Last, because it changes the project, and here, because installing takes seconds.
describeGuide();
