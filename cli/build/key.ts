import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { buildsItself } from './own-build.ts';

/** An environment, as far as a build needs it. */
export interface Source {
  /** Empty for the top level. */
  name: string;
  configPath: string;
  config: WranglerConfig;
}

/** All that wrangler's bundler reads, and an environment can change. */
const BUILD_SETTINGS = [
  'main',
  'build',
  'no_bundle',
  'base_dir',
  'find_additional_modules',
  'preserve_file_names',
  'rules',
  'define',
  'minify',
  'keep_names',
  'tsconfig',
  'jsx_factory',
  'jsx_fragment',
  'compatibility_date',
  'compatibility_flags',
] as const;

/** Equal for two environments only if they give the same build. */
export function buildKey({ name, configPath, config }: Source): string {
  const folder = dirname(configPath);
  if (buildsItself(folder)) return name;
  // wrangler hands these to the build's command.
  const variables = (config.build.command && name ? [`.env.${name}`, `.env.${name}.local`] : [])
    .map((file) => join(folder, file))
    .filter((path) => existsSync(path))
    .map((path) => readFileSync(path, 'utf8'));
  return JSON.stringify([BUILD_SETTINGS.map((key) => config[key]), config.assets?.directory, variables]);
}
