import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { QUICK_TOOLS, ROOT } from '../support/build.ts';

export const post = (url, query, headers = {}) =>
  fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ query }),
  });

/** Sends what the printed curl command would, with `token` for its $TOKEN. */
export async function trySuggestedRequest(dev, token = '') {
  const [, url, options, body] = /curl (\S+) (.*)\n +-d '(.*)'/.exec(await dev.printed('curl'));
  const headers = [...options.replace('$TOKEN', token).matchAll(/-H ["'](.*?): (.*?)["']/g)].map((match) =>
    match.slice(1),
  );
  return (await fetch(url, { method: 'POST', headers, body })).json();
}

/**
 * A project around the repository's Worker, so that nobody's own .dev.vars affects the tests. That is the built
 * one by default, which spares each start two seconds.
 */
export function makeProject(files = {}, main = inject('bundles').worker) {
  const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-dev-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const config = `name = "test"
main = ${JSON.stringify(main)}
compatibility_date = "2026-12-01"
[vars]
DGRAPH_URL = "http://127.0.0.1:8080"
MAX_ALIASES = "40"
CORS_ORIGINS = "https://configured.test"`;
  for (const [name, text] of Object.entries({ 'wrangler.toml': config, ...files })) {
    if (text !== undefined) writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** Runs `dgraph-edge dev` on free ports, with no dgraph on PATH and none of the shell's settings. */
export function runDev(cwd, args = [], env = {}, cli = join(ROOT, 'cli/main.ts')) {
  const ports = ['--port=0', '--inbox-port=0', '--site-port=0'];
  const child = spawn(process.execPath, [cli, 'dev', ...ports, ...args], {
    cwd,
    detached: true,
    env: { HOME: cwd, PATH: '', NO_COLOR: '1', ...QUICK_TOOLS, ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const closed = once(child, 'close').then(([code]) => ({ code, output }));
  const stop = (signal = 'SIGINT') => {
    child.kill(signal);
    return closed;
  };
  onTestFinished(() => stop());
  const printed = async (text, timeout = 60_000) => {
    await expect.poll(() => output, { timeout, interval: 100 }).toMatch(text);
    return output;
  };

  return {
    closed,
    stop,
    /** As a terminal does, it signals the whole process group. */
    stopFromTerminal: (signal) => process.kill(-child.pid, signal) && closed,
    printed,
    /** The addresses in the summary, by their labels. */
    async ready() {
      const summary = await printed(/Ctrl-C stops everything|^dgraph-edge: /m, 100_000);
      expect(summary).toContain('Ctrl-C stops everything');
      return Object.fromEntries(
        [...summary.matchAll(/^ {2}([A-Z]\w+) +(http:[^\s,]+)/gm)].map(([, name, url]) => [name, url]),
      );
    },
  };
}
