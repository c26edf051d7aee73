// Compiles src/, browser/ and cli/ into lib/, because Node does not strip types under node_modules.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const tsc = fileURLToPath(new URL('bin/tsc', import.meta.resolve('typescript/package.json')));

function compile(...options: string[]): void {
  const emit = ['--noEmit', 'false', '--noCheck', '--rootDir', '.', '--outDir', 'lib'];
  execFileSync(process.execPath, [tsc, ...emit, ...options], { stdio: 'inherit' });
}

rmSync('lib', { recursive: true, force: true });
compile('--project', 'cli');
// The only types of cli/ that are public.
compile('cli/testing/index.ts', '--ignoreConfig', '--noResolve', '--declaration', '--emitDeclarationOnly');
// wrangler folds these maps into the Worker's, so a user's stack traces show our source too.
compile('--project', '.', '--declaration', '--sourceMap', '--inlineSources');
compile('--project', 'browser', '--declaration', '--sourceMap', '--inlineSources');
cpSync('cli', 'lib/cli', { recursive: true, filter: (path) => !/\.ts$|tsconfig\.json$/.test(path) });
chmodSync('lib/cli/main.js', 0o755);
