import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Unstable_RawConfig as RawConfig } from 'wrangler';
import { findPackageManager, readPackageFields } from '../package-manager.ts';
import { findScript, runBuildTool } from '../tools.ts';
import { readRawConfig } from '../wrangler-config.ts';

const VITE_PLUGIN = '@cloudflare/vite-plugin';
/** By this file, a build tells `wrangler deploy` to use a configuration of its own writing. */
const REDIRECT = '.wrangler/deploy/config.json';
/** wrangler takes these only from a configuration that a redirect names. */
const OF_REDIRECT = [
  'configPath',
  'userConfigPath',
  'topLevelName',
  'definedEnvironments',
  'targetEnvironment',
  'legacy_env',
];
const ONLY_AT_TOP_LEVEL = [
  '$schema',
  'addresses',
  'alias',
  'dependencies_instrumentation',
  'dev',
  'keep_vars',
  'send_metrics',
];

type Generated = RawConfig & {
  topLevelName?: string;
  definedEnvironments?: string[];
  targetEnvironment?: string;
};

/** The text of the project's Vite configuration, if Cloudflare's plugin builds its Worker. */
export function readViteConfig(folder: string): string | undefined {
  const path = ['js', 'mjs', 'ts', 'cjs', 'mts', 'cts']
    .map((extension) => join(folder, `vite.config.${extension}`))
    .find((candidate) => existsSync(candidate));
  if (!path) return undefined;
  const text = readFileSync(path, 'utf8');
  const { dependencies, devDependencies } = readPackageFields(folder);
  return text.includes(VITE_PLUGIN) || VITE_PLUGIN in { ...dependencies, ...devDependencies }
    ? text
    : undefined;
}

/** Whether another tool than wrangler builds the Worker, and writes the configuration that is deployed. */
export function buildsItself(folder: string): boolean {
  return readViteConfig(folder) !== undefined || existsSync(join(folder, REDIRECT));
}

/** Runs that tool. What it generated comes back in the form of a configuration that lies in `folder`. */
export async function runOwnBuild(folder: string, environment: string): Promise<RawConfig> {
  const redirect = join(folder, REDIRECT);
  const writtenAt = () => statSync(redirect, { throwIfNoEntry: false })?.mtimeMs;
  const before = writtenAt();
  const variables = { CLOUDFLARE_ENV: environment };
  if (readPackageFields(folder).scripts?.build) {
    await runBuildTool(findPackageManager(folder).name, ['run', 'build'], folder, variables);
  } else if (readViteConfig(folder) !== undefined) {
    await runBuildTool(process.execPath, [findScript('vite', folder), 'build'], folder, variables);
  }
  if (writtenAt() === before) {
    throw new Error(
      `The script "build" in package.json did not write ${REDIRECT}, so it is unknown what to deploy. ` +
        'Have it build the Worker. If wrangler builds this project, delete that file instead.',
    );
  }

  const path = resolve(dirname(redirect), JSON.parse(readFileSync(redirect, 'utf8')).configPath);
  const generated: Generated = await readRawConfig(path);
  const { targetEnvironment: built = '' } = generated;
  if (built !== environment) {
    throw new Error(
      `The build was asked for ${environment || 'the top level'}, and was made for ${built || 'the top level'}. ` +
        'It must leave CLOUDFLARE_ENV as it finds it.',
    );
  }
  return standingAlone(generated, (file) => file && relative(folder, resolve(dirname(path), file)));
}

function standingAlone(
  generated: Generated,
  moved: (path: string | undefined) => string | undefined,
): RawConfig {
  const { main, base_dir, assets, topLevelName, definedEnvironments = [], targetEnvironment } = generated;
  const config = {
    ...without(generated, OF_REDIRECT),
    main: moved(main),
    base_dir: moved(base_dir),
    assets: assets && { ...assets, directory: moved(assets.directory) },
    tsconfig: undefined,
  };
  // Cloudflare's dashboard groups the Workers of a configuration that has environments.
  const section = without(config, ONLY_AT_TOP_LEVEL);
  const env = Object.fromEntries(
    definedEnvironments.map((name) => [name, name === targetEnvironment ? section : {}]),
  );
  return { ...config, name: targetEnvironment ? topLevelName : generated.name, env };
}

function without(config: object, keys: string[]): RawConfig {
  return Object.fromEntries(Object.entries(config).filter(([key]) => !keys.includes(key)));
}
