import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { Unstable_RawConfig as RawConfig, Unstable_Config as WranglerConfig } from 'wrangler';
import { findPackageManager } from './package-manager.ts';
import { describeEncoding } from './text-file.ts';

/** The configuration file that wrangler would choose in `folder`. */
export function findWranglerConfig(folder: string): string | undefined {
  return ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml']
    .map((name) => resolve(folder, name))
    .find(existsSync);
}

/** This folder's own. Left alone, wrangler would prefer a wrangler.jsonc further up to a wrangler.toml here. */
export function requireWranglerConfig(): string {
  const path = findWranglerConfig('.');
  if (path) return path;
  const { exec } = findPackageManager();
  throw new Error(
    `There is no wrangler.toml here. Run this in your project, or "${exec} dgraph-edge init" first.`,
  );
}

/** The configuration as an environment sees it. The empty name stands for the top level. */
export async function readConfig(path: string, environment: string | undefined): Promise<WranglerConfig> {
  const wrangler = await import('wrangler');
  return wrangler.unstable_readConfig({ config: path, env: environment }, { hideWarnings: true });
}

/** Saves a configuration while `use` runs. It lies beside the project's own, since its paths start from there. */
export async function withConfigFile<Result>(
  folder: string,
  config: RawConfig,
  use: (path: string) => Promise<Result>,
): Promise<Result> {
  const path = resolve(folder, `.dgraph-edge-${randomUUID()}.json`);
  writeFileSync(path, JSON.stringify(config));
  try {
    return await use(path);
  } finally {
    rmSync(path, { force: true });
  }
}

/** Beside an environment for production, the top level is for local use. Without one, it may be production. */
export function deployedEnvironments({ env = {} }: RawConfig): string[] {
  const defined = Object.keys(env);
  return defined.some((name) => /^prod/i.test(name)) ? defined : ['', ...defined];
}

export function requireEnvironment(name: string, raw: RawConfig): void {
  const defined = Object.keys(raw.env ?? {});
  if (!name || defined.includes(name)) return;
  const topLevel = deployedEnvironments(raw).includes('') ? ' For the top level, write --env="".' : '';
  const advice =
    defined.length > 0 ? `Give --env one of: ${defined.join(', ')}.${topLevel}` : 'Leave out --env.';
  throw new Error(`The wrangler configuration has no environment ${JSON.stringify(name)}. ${advice}`);
}

/** The configuration as it was written. Left alone, wrangler puts U+FFFD for each byte that isn't UTF-8. */
export async function readRawConfig(path: string): Promise<RawConfig> {
  const wrangler = await import('wrangler');
  const problem = describeEncoding(relative('.', path), readFileSync(path));
  const refusal = (cause?: unknown) => new Error(`${problem} Save the file as UTF-8.`, { cause });
  let raw: RawConfig;
  try {
    raw = wrangler.experimental_readRawConfig({ config: path }).rawConfig;
  } catch (error) {
    throw problem ? refusal(error) : error;
  }
  // In a comment, such a byte does no harm.
  if (problem && JSON.stringify(raw).includes('\uFFFD')) throw refusal();
  return raw;
}

/** From this date on, requests can wait for each other's work, and nodejs_compat brings `process`. */
const OLDEST_DATE = '2024-10-14';
/** With the dates from which they are on by default. */
const NEEDED_FLAGS = { nodejs_compat: '2026-08-04', enable_request_signal: '2026-11-17' };

/** What to do about a `compatibility_date` that is too old for the gateway. */
export function describeOldDate(date: string | undefined, flags: string[] = []): string | undefined {
  if (!date) return undefined;
  const missing = Object.entries(NEEDED_FLAGS).filter(
    ([flag, since]) => date < since && !flags.includes(flag),
  );
  const adding = `add ${missing.map(([flag]) => flag).join(' and ')} to compatibility_flags`;
  const problem = (needed: string) =>
    `compatibility_date is ${date}, and the gateway needs ${needed} or later.`;
  if (date < OLDEST_DATE)
    return `${problem(OLDEST_DATE)} Raise it${missing.length > 0 ? `, and ${adding}` : ''}.`;
  return missing.length > 0
    ? `${problem(NEEDED_FLAGS.enable_request_signal)} Raise it, or ${adding}.`
    : undefined;
}
