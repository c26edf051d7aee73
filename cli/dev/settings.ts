import { settingsIn } from '../../src/internal.ts';
import { findPackageManager } from '../package-manager.ts';
import { describeOldDate, findWranglerConfig } from '../wrangler-config.ts';

/** What this repository's wrangler.toml holds so that plain `wrangler dev` starts. It is nobody's choice. */
const PLACEHOLDER_URL = 'http://127.0.0.1:8080';

type Settings = Record<string, string | undefined>;

export interface UserSettings {
  /** What wrangler doesn't pass on by itself: the shell's, and a file's that `secrets.required` leaves out. */
  environment: Settings;
  /** Made for development: the shell's, over those of .dev.vars or .env. */
  local: Settings;
  /** The wrangler configuration's, which may be meant for a deployment. */
  configured: Settings;
  warning?: string;
}

export async function readUserSettings(env?: string): Promise<UserSettings> {
  const configPath = findWranglerConfig(process.cwd());
  if (!configPath) {
    throw new Error(
      `There is no wrangler.toml here. Run this in your project, or "${findPackageManager().exec} dgraph-edge init" first.`,
    );
  }
  const { unstable_readConfig, unstable_getVarsForDev } = await import('wrangler');
  const config = unstable_readConfig({ config: configPath, env }, { hideWarnings: true });
  const { vars, secrets } = config;
  const readFiles = (declared?: typeof secrets) => {
    const bindings = Object.entries(unstable_getVarsForDev(configPath, undefined, vars, env, true, declared));
    const fromFiles = bindings
      .filter(([, { type }]) => type === 'secret_text')
      .map(([name, { value }]) => [name, value]);
    return settingsIn(Object.fromEntries(fromFiles));
  };
  const [inFiles, readByWrangler] = [readFiles(), readFiles(secrets)];
  const ignored = Object.entries(inFiles).filter(([name]) => !(name in readByWrangler));
  const environment = { ...Object.fromEntries(ignored), ...settingsIn(process.env) };
  return {
    environment,
    local: { ...inFiles, ...environment },
    configured: settingsIn(vars),
    warning: describeOldDate(config.compatibility_date, config.compatibility_flags),
  };
}

export function ownDgraphUrl({ local, configured }: UserSettings): string | undefined {
  return local.DGRAPH_URL ?? (configured.DGRAPH_URL === PLACEHOLDER_URL ? undefined : configured.DGRAPH_URL);
}

interface Wiring {
  /** Set only for a database that the dev server started. */
  dgraphUrl?: string;
  hasDemoData: boolean;
  inboxDsn: string;
  siteDsn?: string;
  origins: string[];
}

/** The variables that the dev server lays over what wrangler reads by itself. */
export function workerVariables({ environment, local, configured }: UserSettings, wiring: Wiring): Settings {
  const defaults = Object.entries({
    DGRAPH_URL: wiring.dgraphUrl,
    // For this repository's own Worker, which has a rule for the demo schema.
    DEMO_DATA: wiring.hasDemoData ? 'true' : undefined,
    SENTRY_DSN: wiring.inboxDsn,
    SENTRY_RELEASE: 'dev',
    SENTRY_ENVIRONMENT: 'development',
    SENTRY_TRACES_SAMPLE_RATE: '1',
    // The waterfall says all that the log line would.
    LOG_REQUESTS: local.SENTRY_DSN ? undefined : 'false',
  }).filter(([name]) => local[name] === undefined);
  const extend = (name: string, items: (string | undefined)[]) =>
    [local[name] ?? configured[name], ...items].filter(Boolean).join(',') || undefined;
  return {
    ...Object.fromEntries(defaults),
    ...environment,
    CORS_ORIGINS: extend('CORS_ORIGINS', wiring.origins),
    TUNNEL_DSNS: extend('TUNNEL_DSNS', [wiring.siteDsn]),
  };
}
