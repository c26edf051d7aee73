import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { clientFor } from '../support/gateway.ts';
import { inPackage, readManifest, user } from './installation.ts';

export const binary = findDgraphBinary();

/** Resolves to a client of the gateway. */
export async function startDev(cwd, flags) {
  const program = inPackage(readManifest().bin['dgraph-edge']);
  const env = { ...user.isolated, NO_COLOR: '1', DGRAPH_BIN: binary };
  const child = spawn(process.execPath, [program, 'dev', ...flags], { cwd, env });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill('SIGINT');
    await closed;
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const address = () => /Gateway +(http:\S+)\/graphql/.exec(output)?.[1];
  await expect.poll(() => address() ?? child.exitCode, { timeout: 100_000, interval: 100 }).not.toBeNull();
  expect(address(), output).toBeDefined();
  return clientFor(address());
}
