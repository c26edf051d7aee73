import { existsSync, readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { Unstable_RawConfig as RawConfig } from 'wrangler';
import { describeEncoding } from './text-file.ts';

/** The configuration file that wrangler would choose in `folder`. */
export function findWranglerConfig(folder: string): string | undefined {
  return ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml']
    .map((name) => resolve(folder, name))
    .find(existsSync);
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

/** From this date on, these flags are on by default. */
const OLDEST_GOOD_DATE = '2026-11-17';
const NEEDED_FLAGS = ['nodejs_compat', 'enable_request_signal'];

/** What to do about a `compatibility_date` that is too old for the gateway. */
export function describeOldDate(date: string | undefined, flags: string[] = []): string | undefined {
  const missing = NEEDED_FLAGS.filter((flag) => !flags.includes(flag));
  if (!date || date >= OLDEST_GOOD_DATE || missing.length === 0) return undefined;
  return (
    `compatibility_date is ${date}, and the gateway needs ${OLDEST_GOOD_DATE} or later. ` +
    `Raise it, or add ${missing.join(' and ')} to compatibility_flags.`
  );
}
