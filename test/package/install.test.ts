import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { findFreePort } from '../../cli/loopback.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { createProject, repository, run } from '../release/project.ts';
import { startServices } from '../release/services.ts';

// The host's own Node and npm settings, as in a new shell: without this repository's tools or npm's variables.
const shell = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(npm_|NODE$|SENTRY_|CLOUDFLARE_|DGRAPH_)/.test(name)),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
};

async function npm(cwd, args, variables) {
  const { code, output } = await run('npm', args, { cwd, env: { ...shell, ...variables } });
  expect(code, output).toBe(0);
  return output;
}

const readManifest = (project, ...folder) =>
  JSON.parse(readFileSync(project.path(...folder, 'package.json'), 'utf8'));

const source = createProject();
const user = createProject();
const installed = (project) =>
  readdirSync(project.path('node_modules/dgraph-edge'), { recursive: true }).sort();

beforeAll(async () => {
  const listed = await run(
    'git',
    ['ls-files', '--cached', '--others', '--exclude-standard', '--exclude=.npm'],
    {
      cwd: repository,
    },
  );
  source.copy(...listed.stdout.split('\n').filter((path) => path && existsSync(join(repository, path))));
  // For a git URL npm installs every dev dependency, which takes a minute. The build needs just these.
  const manifest = readManifest(source);
  const needed = ['node', 'typescript', '@types/node', '@cloudflare/workers-types'];
  manifest.devDependencies = Object.fromEntries(needed.map((name) => [name, manifest.devDependencies[name]]));
  source.write({ 'package.json': JSON.stringify(manifest) });
  source.commit('The working tree');
  source.git('clone', '.', '../remote');
  source.copy('package.json');
  source.linkTools();
  await npm(source.folder, ['pack', '--pack-destination', user.folder]);

  const [tarball] = readdirSync(user.folder);
  await npm(user.folder, ['init', '--yes']);
  await npm(user.folder, ['install', `./${tarball}`]);
  await npm(user.folder, ['exec', '--no', 'dgraph-edge', 'init']);
  for (const name of Object.keys(readManifest(user).devDependencies)) borrow(name);
}, 300_000);

/** Stands in for installing what init asked for: some hundred megabytes that this repository already has. */
function borrow(name) {
  const link = (path) => {
    mkdirSync(dirname(user.path('node_modules', path)), { recursive: true });
    symlinkSync(join(repository, 'node_modules', path), user.path('node_modules', path));
  };
  link(name);
  for (const program of Object.keys(readManifest(user, 'node_modules', name).bin ?? {}))
    link(`.bin/${program}`);
}

afterAll(() => {
  source.remove();
  user.remove();
});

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
  const dev = spawn('npm', ['run', 'dev', '--', `--port=${port}`, `--inbox-port=${inboxPort}`], {
    cwd: user.folder,
    env: { ...shell, DGRAPH_URL: dgraph.url },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  const closed = once(dev, 'close');
  onTestFinished(async () => {
    if (dev.exitCode === null) process.kill(-dev.pid, 'SIGINT');
    await closed;
  });
  let output = '';
  for (const stream of [dev.stdout, dev.stderr]) stream.on('data', (chunk) => (output += chunk));
  await vi.waitFor(() => expect(output).toContain(`:${port}/graphql`), { timeout: 50_000 });

  const traceId = crypto.randomUUID().replaceAll('-', '');
  const response = await fetch(`http://127.0.0.1:${port}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', 'sentry-trace': `${traceId}-${'a'.repeat(16)}-1` },
    body: JSON.stringify({ query: '{ getStar(name: "Vega") { name } }' }),
  });
  expect(await response.json()).toEqual({ data: { getStar: { name: 'Vega' } } });

  const page = async () => (await fetch(`http://127.0.0.1:${inboxPort}/traces/${traceId}`)).text();
  await vi.waitFor(async () => expect(await page()).toContain('db.dgraph.phase'), { timeout: 10_000 });
  expect((await fetch(`http://127.0.0.1:${port}/api/data`)).status).toBe(404);
}, 60_000);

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
