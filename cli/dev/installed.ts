import { readFileSync } from 'node:fs';
import { findPackageJSON } from 'node:module';
import { join, resolve } from 'node:path';

/** Keeps wrangler and Astro from reporting home or looking for updates. */
export const OFFLINE = {
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  ASTRO_TELEMETRY_DISABLED: '1',
  CLOUDFLARE_CF_FETCH_ENABLED: 'false',
  WRANGLER_HIDE_BANNER: 'true',
  WRANGLER_NO_SKILLS_UPDATE_PROMPTS: 'true',
  WRANGLER_SEND_ERROR_REPORTS: 'false',
  WRANGLER_SEND_METRICS: 'false',
};

/** The script behind the command `name`, as installed for the project in `folder`. */
export function findScript(name: string, folder: string): string {
  try {
    const manifest = String(findPackageJSON(name, join(folder, 'package.json')));
    return resolve(manifest, '..', JSON.parse(readFileSync(manifest, 'utf8')).bin[name]);
  } catch (cause) {
    throw new Error(`${name} is not installed for ${folder}. Run "npm install" there.`, { cause });
  }
}
