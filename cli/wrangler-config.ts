import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** The configuration file that wrangler would choose in `folder`. */
export function findWranglerConfig(folder: string): string | undefined {
  return ['wrangler.json', 'wrangler.jsonc', 'wrangler.toml']
    .map((name) => resolve(folder, name))
    .find(existsSync);
}
