import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Unstable_RawConfig as RawConfig } from 'wrangler';
import { readRawConfig } from '../wrangler-config.ts';
import type { LocalWorker } from './settings.ts';

const PATH_VARIABLE = 'CLOUDFLARE_VITE_WRANGLER_CONFIG_PATH';
/** An auxiliary Worker's `configPath` stands in a list. */
const NAMES_OWN_CONFIG = /\bcloudflare\(\s*\{[^[]*?\bconfigPath\b/;

/**
 * Cloudflare's Vite plugin takes no variables as flags. So it gets a copy of the configuration that has them, in a
 * folder without a .dev.vars to override them. This returns what tells the plugin so.
 */
export async function configureVite(
  viteConfig: string,
  { configPath, env, config, secrets }: LocalWorker,
  variables: Record<string, string | undefined>,
): Promise<Record<string, string>> {
  if (NAMES_OWN_CONFIG.test(viteConfig) && !viteConfig.includes(PATH_VARIABLE)) {
    throw new Error(
      'The configPath in your Vite configuration would keep the local settings from the Worker. ' +
        `Remove it, or write: configPath: process.env.${PATH_VARIABLE} ?? <your path>`,
    );
  }
  const raw = await readRawConfig(configPath);
  const { main, assets, containers, vars } = config;
  const given = Object.entries(variables).filter(([, value]) => value !== undefined);
  const local = {
    main,
    assets: assets && { ...assets, directory: undefined },
    containers,
    vars: { ...vars, ...secrets, ...Object.fromEntries(given) },
    secrets: undefined,
  } as RawConfig;
  const copy = env ? { ...raw, env: { [env]: { ...raw.env?.[env], ...local } } } : { ...raw, ...local };

  const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-dev-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const path = join(folder, 'wrangler.json');
  writeFileSync(path, JSON.stringify(copy), { mode: 0o600 });
  return { [PATH_VARIABLE]: path, CLOUDFLARE_ENV: env ?? '' };
}
