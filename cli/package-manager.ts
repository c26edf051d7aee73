import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

const MANAGERS = {
  npm: { lockFile: 'package-lock.json', exec: 'npx', add: 'npm install' },
  pnpm: { lockFile: 'pnpm-lock.yaml', exec: 'pnpm exec', add: 'pnpm add' },
  yarn: { lockFile: 'yarn.lock', exec: 'yarn', add: 'yarn add' },
  bun: { lockFile: 'bun.lock', exec: 'bunx', add: 'bun add' },
};
type Name = keyof typeof MANAGERS;
const NAMES = Object.keys(MANAGERS) as Name[];

export interface PackageManager {
  name: Name;
  /** Runs a program that the project has installed. */
  exec: string;
  /** Adds a package, or changes its version. */
  add: string;
  /** Where it is, or will be. In a workspace, that is above the project. */
  lockFile: string;
  version?: string;
}

interface PackageFields {
  version?: string;
  packageManager?: string;
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

/** The project's choice, by its package.json or its lock file, or else whichever is running this command. */
export function findPackageManager(folder = resolve()): PackageManager {
  const lockFile = findUpwards(NAMES.map((name) => MANAGERS[name].lockFile).toReversed(), folder);
  const root = lockFile ? dirname(lockFile) : folder;
  const { packageManager = '' } = { ...readPackageFields(root), ...readPackageFields(folder) };
  const [declared, running] = [packageManager, process.env.npm_config_user_agent ?? ''].map((text) =>
    /^(\w+)[@/]([\d.]+)/.exec(text),
  );
  const locked = NAMES.find((name) => MANAGERS[name].lockFile === basename(lockFile ?? ''));
  const name = NAMES.find((known) => known === (declared?.[1] ?? locked ?? running?.[1])) ?? 'npm';
  const version = [declared, running].find((match) => match?.[1] === name)?.[2];
  return { ...MANAGERS[name], name, version, lockFile: join(root, MANAGERS[name].lockFile) };
}

/** The nearest of these files, in this folder or above it within the repository. */
export function findUpwards(names: string[], folder = resolve()): string | undefined {
  const found = names.map((name) => join(folder, name)).find(existsSync);
  const isTop = dirname(folder) === folder || existsSync(join(folder, '.git'));
  return found ?? (isTop ? undefined : findUpwards(names, dirname(folder)));
}

/** Empty if there is no package.json that can be read. Complaining of that is left to the package manager. */
export function readPackageFields(folder: string): PackageFields {
  try {
    return { ...JSON.parse(new TextDecoder().decode(readFileSync(join(folder, 'package.json')))) };
  } catch {
    return {};
  }
}
