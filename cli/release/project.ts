import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Unstable_RawConfig as RawConfig, Unstable_Config as WranglerConfig } from 'wrangler';
import {
  deployedEnvironments,
  readConfig,
  readRawConfig,
  requireEnvironment,
  requireWranglerConfig,
} from '../wrangler-config.ts';

export interface Project {
  configPath: string;
  /** The whole file, as it was written. */
  raw: RawConfig;
  /** Empty for the top level. */
  environment: string;
  /** False if it is only the default. */
  isChosen: boolean;
  sentryEnvironment: string;
  /** The configuration as that environment sees it. */
  target: WranglerConfig;
  site: string | undefined;
}

export async function readProject(
  flag: string | undefined,
  site: string | undefined,
  deploys: boolean,
): Promise<Project> {
  const configPath = requireWranglerConfig();
  if (site !== undefined && !existsSync(join(site, 'src'))) {
    throw new Error(`--site ${JSON.stringify(site)} is not an Astro project: it has no src folder.`);
  }

  const raw = await readRawConfig(configPath);
  // An empty variable is one that nobody set, and must not choose the top level.
  const chosen = flag ?? (process.env.CLOUDFLARE_ENV || undefined);
  const needsOne = site !== undefined || deploys;
  const environment = chosen ?? (needsOne && Object.keys(raw.env ?? {}).length > 0 ? 'staging' : '');
  requireEnvironment(environment, raw);
  // `--env="$UNSET"` must not publish what is meant for local use.
  if (needsOne && !environment && !deployedEnvironments(raw).includes('')) {
    const names = deployedEnvironments(raw).join(', ');
    throw new Error(`--env is empty, and the top level is not production here. Give it one of: ${names}.`);
  }
  const target = await readConfig(configPath, environment);
  return {
    configPath,
    raw,
    environment,
    isChosen: chosen !== undefined,
    sentryEnvironment: String(target.vars.SENTRY_ENVIRONMENT || environment || 'production'),
    target,
    site: site === undefined ? undefined : resolve(site),
  };
}

export function describeTarget({ configPath, raw, environment, target }: Project): string {
  const worker = `This release goes to the Worker "${target.name}"`;
  if (environment) return `${worker}, in the environment ${environment}.`;
  if (Object.keys(raw.env ?? {}).length > 0)
    return `${worker}, which is the top level of ${basename(configPath)}.`;
  return `${worker}, which is production: ${basename(configPath)} has no environments, so there is no staging.`;
}
