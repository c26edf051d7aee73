import { execFile } from 'node:child_process';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';

export const ROOT = join(import.meta.dirname, '../..');

/** Variables for the programs that the tests start, dozens of times each. */
export const QUICK_TOOLS = {
  NODE_COMPILE_CACHE: join(ROOT, 'node_modules/.cache/compiled'),
  // esbuild and tsc are Go programs, which by default collect garbage all through their short lives.
  GOGC: '400',
};

/** Bundles a Worker as a deploy would, and returns the bundle's path. */
export async function buildWorker(entry: string, outDir: string): Promise<string> {
  const wrangler = join(ROOT, 'node_modules/wrangler/bin/wrangler.js');
  await promisify(execFile)(
    process.execPath,
    [wrangler, 'deploy', entry, '--dry-run', '--env=', '--outdir', outDir],
    {
      cwd: ROOT,
      env: { ...process.env, ...QUICK_TOOLS, WRANGLER_SEND_METRICS: 'false', WRANGLER_HIDE_BANNER: 'true' },
    },
  );
  return join(outDir, basename(entry).replace(/\.ts$/, '.js'));
}
