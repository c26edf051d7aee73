import { appendFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { findFreePort, reservePorts } from '../../cli/ports.ts';
import { forThisTest } from '../support/stack.ts';
import { makeProject, runDev, trySuggestedRequest } from './run-dev.ts';

/** Linux hands out ports from here on. macOS and Windows begin higher. */
const FIRST_SYSTEM_PORT = 32_768;

test('a port that was found is not found again, and is left for its server to bind', async () => {
  // Chance alone would repeat one of 500 nearly every time.
  const ports = [];
  while (ports.length < 500) ports.push(await findFreePort());
  expect(new Set(ports).size).toBe(500);
  expect(Math.max(...ports)).toBeLessThan(FIRST_SYSTEM_PORT);
  expect((await forThisTest(serveOnLoopback(createServer(), ports[0]))).url).toContain(`:${ports[0]}`);
});

test('a port that a server listens on is not reserved', async () => {
  const { url } = await forThisTest(serveOnLoopback(createServer()));
  expect(await reservePorts([Number(new URL(url).port)])).toBe(false);
});

test('commands that start at the same moment all run, each on ports of its own', async () => {
  const commands = [0, 1, 2].map(() => runDev(makeProject()));
  for (const dev of commands) {
    const { Gateway } = await dev.ready();
    expect(Number(new URL(Gateway).port)).toBeLessThan(FIRST_SYSTEM_PORT);
    expect((await trySuggestedRequest(dev)).data.queryStar).toHaveLength(3);
  }
});

test("the debugger's port in the wrangler configuration is kept", async () => {
  const port = await findFreePort();
  const project = makeProject();
  appendFileSync(join(project, 'wrangler.toml'), `\n[dev]\ninspector_port = ${port}`);
  await runDev(project).ready();
  expect(await (await fetch(`http://127.0.0.1:${port}/json`)).json()).toMatchObject([
    { webSocketDebuggerUrl: expect.stringContaining(`:${port}/`) },
  ]);
});
