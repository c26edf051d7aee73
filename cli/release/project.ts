import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { findWranglerConfig, readRawConfig } from '../wrangler-config.ts';

export interface Project {
  configPath: string;
  /** Empty for a configuration without named environments. */
  environment: string;
  environments: string[];
  sentryEnvironment: string;
  /** The top level of the configuration, which the one bundle is built from. */
  shared: WranglerConfig;
  /** The configuration as the chosen environment sees it. */
  target: WranglerConfig;
  site: string | undefined;
}

export async function readProject(chosen: string | undefined, site: string | undefined): Promise<Project> {
  const configPath = findWranglerConfig('.');
  if (!configPath)
    throw new Error('There is no wrangler.toml in this folder. "dgraph-edge init" writes one.');
  if (site !== undefined && !existsSync(join(site, 'src'))) {
    throw new Error(`--site ${JSON.stringify(site)} is not an Astro project: it has no src folder.`);
  }

  const wrangler = await import('wrangler');
  const read = (env: string) =>
    wrangler.unstable_readConfig({ config: configPath, env }, { hideWarnings: true });
  const rawConfig = await readRawConfig(configPath);
  const environments = Object.keys(rawConfig.env ?? {});
  const environment = chooseEnvironment(chosen ?? process.env.CLOUDFLARE_ENV, environments);
  const [shared, target] = [read(''), read(environment)];

  for (const key of ['main', 'define'] as const) {
    if (isDeepStrictEqual(shared[key], target[key])) continue;
    throw new Error(
      `"${key}" of the environment ${environment} differs from the top level's in ${configPath}. ` +
        'One bundle serves all environments, so put what differs into variables.',
    );
  }
  return {
    configPath,
    environment,
    environments,
    sentryEnvironment: String(target.vars.SENTRY_ENVIRONMENT || environment || 'production'),
    shared,
    target,
    site: site === undefined ? undefined : resolve(site),
  };
}

export function describeTarget({ configPath, environment, target }: Project): string {
  const worker = `This release goes to the Worker "${target.name}"`;
  if (environment) return `${worker}, in the environment ${environment}.`;
  return `${worker}, which is production: ${basename(configPath)} has no environments, so there is no staging.`;
}

function chooseEnvironment(chosen: string | undefined, defined: string[]): string {
  if (!chosen && defined.length === 0) return '';
  const name = chosen ?? 'staging';
  if (defined.includes(name)) return name;
  throw new Error(
    `The wrangler configuration has no environment ${JSON.stringify(name)}. ` +
      (defined.length > 0 ? `Give --env one of: ${defined.join(', ')}.` : 'Leave out --env.'),
  );
}
