import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

export interface PackageManager {
  name: 'npm' | 'pnpm';
  /** Runs a program that the project has installed. */
  exec: string;
  version?: string;
}

/** The project's choice, by its package.json or its lock file, or else whichever is running this command. */
export function findPackageManager(): PackageManager {
  const declared = /"packageManager"\s*:\s*"(\w+)@([\d.]+)/.exec(readIfThere('package.json'));
  const running = /^(\w+)\/([\d.]+)/.exec(process.env.npm_config_user_agent ?? '');
  const lockFile = findUpwards(['pnpm-lock.yaml', 'package-lock.json']);
  const locked = lockFile && (lockFile.endsWith('.yaml') ? 'pnpm' : 'npm');
  if ((declared?.[1] ?? locked ?? running?.[1]) !== 'pnpm') return { name: 'npm', exec: 'npx' };
  const version = [declared, running].find((match) => match?.[1] === 'pnpm')?.[2];
  return { name: 'pnpm', exec: 'pnpm exec', version };
}

/** The nearest of these files, in this folder or above it within the repository. */
export function findUpwards(names: string[], folder = resolve()): string | undefined {
  const found = names.map((name) => join(folder, name)).find(existsSync);
  const isTop = dirname(folder) === folder || existsSync(join(folder, '.git'));
  return found ?? (isTop ? undefined : findUpwards(names, dirname(folder)));
}

function readIfThere(path: string): string {
  return existsSync(path) ? readFileSync(path, 'utf8') : '';
}
