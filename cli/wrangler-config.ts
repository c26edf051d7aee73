import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** The configuration file that wrangler would choose in `folder`. */
export function findWranglerConfig(folder: string): string | undefined {
  return ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml']
    .map((name) => resolve(folder, name))
    .find(existsSync);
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
