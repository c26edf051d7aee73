// A user's project, made from the packed package by the first two steps of docs/getting-started.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { createProject, repository, run } from '../release/project.ts';
import { readSnippets } from './snippets.ts';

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
  npm_config_update_notifier: 'false',
};

export async function npm(cwd, args, variables) {
  const { code, output } = await run('npm', args, { cwd, env: { ...shell, ...variables } });
  expect(code, output).toBe(0);
  return output;
}

/** Runs commands in the user's project, and expects all to succeed. */
export async function runLines(lines, variables = {}) {
  const { code, output } = await run('sh', ['-ec', lines], {
    cwd: user.folder,
    env: { ...shell, ...variables },
  });
  expect(code, output).toBe(0);
  return output;
}

/** Starts `dev` by this command, and waits for its summary. */
export async function startDev(command, variables) {
  const child = spawn(command, {
    shell: true,
    cwd: user.folder,
    env: { ...shell, NO_COLOR: '1', ...variables },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  const closed = once(child, 'close');
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  const stop = async () => {
    if (isRunning()) process.kill(-child.pid, 'SIGINT');
    await closed;
  };
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  try {
    await vi.waitUntil(() => output.includes('Ctrl-C') || !isRunning(), { timeout: 100_000 });
    expect(output).toContain('Ctrl-C');
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop, output: () => output };
}

const readManifest = (project, ...folder) =>
  JSON.parse(readFileSync(project.path(...folder, 'package.json'), 'utf8'));

export const source = createProject();
export const user = createProject();

beforeAll(async () => {
  const listed = await run(
    'git',
    ['ls-files', '--cached', '--others', '--exclude-standard', '--exclude=.npm'],
    {
      cwd: repository,
    },
  );
  source.copy(...listed.stdout.split('\n').filter((path) => path && existsSync(join(repository, path))));
  // For a git URL npm installs every dependency, which takes a minute. The build needs just these.
  const { dependencies, peerDependencies, peerDependenciesMeta, ...manifest } = readManifest(source);
  const needed = ['node', 'typescript', '@types/node', '@cloudflare/workers-types'];
  manifest.devDependencies = Object.fromEntries(needed.map((name) => [name, manifest.devDependencies[name]]));
  source.write({ 'package.json': JSON.stringify(manifest) });
  source.commit('The working tree');
  source.git('clone', '.', '../remote');
  source.copy('package.json');
  source.linkTools();
  await npm(source.folder, ['pack', '--pack-destination', user.folder]);

  const guide = readSnippets('getting-started.md');
  for (const name of ['schema.graphql', 'seed.graphql']) user.write({ [name]: guide.files[name] });
  const [commands] = guide.written('sh');
  expect(await runLines(commands.replace(/^npm install\n/m, ''))).toContain(guide.written('text')[0]);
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
