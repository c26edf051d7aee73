import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join, parse } from 'node:path';
import { wrangler } from '../../cli/tools.ts';

export interface Contender {
  name: string;
  entry: string;
  /** The least that it must send for each sampled request. */
  spansPerTrace: number;
}

export const BARE: Contender = { name: 'Bare pass-through', entry: 'bench/peers/bare.ts', spansPerTrace: 0 };
export const LEAST: Contender = { name: 'The least', entry: 'bench/peers/least.ts', spansPerTrace: 4 };
export const HONO: Contender = { name: 'Hono + Sentry', entry: 'bench/peers/hono.ts', spansPerTrace: 2 };
export const HIVE: Contender = { name: 'Hive + Sentry', entry: 'bench/peers/hive.ts', spansPerTrace: 1 };
export const GATEWAY: Contender = { name: 'dgraph-edge', entry: 'src/worker.ts', spansPerTrace: 4 };
export const CONTENDERS = [BARE, LEAST, GATEWAY, HONO, HIVE];

/** Bundles a contender with the gateway's own wrangler.toml, and returns the bundle's path. */
export async function build(contender: Contender, folder: string): Promise<string> {
  if (contender === HIVE) installPeers();
  await wrangler(
    ['deploy', contender.entry, '--config=wrangler.toml', '--env=', '--dry-run', '--outdir', folder],
    { WRANGLER_LOG: 'error' },
  );
  return join(folder, `${parse(contender.entry).name}.js`);
}

function installPeers(): void {
  const cwd = 'bench/peers';
  const installed = join(cwd, 'node_modules/.package-lock.json');
  const changedAt = (path: string) => statSync(path).mtimeMs;
  if (existsSync(installed) && changedAt(installed) >= changedAt(join(cwd, 'package-lock.json'))) return;
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], {
    cwd,
    stdio: ['ignore', process.stderr, process.stderr],
  });
}
