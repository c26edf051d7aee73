import { existsSync, statSync } from 'node:fs';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { settingsIn } from '../../src/internal.ts';
import { checkLocalVariables } from '../secrets-file.ts';
import { describeOldDate, readConfig, readRawConfig, requireWranglerConfig } from '../wrangler-config.ts';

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
  warnings: string[];
}

/** The project's Worker, as wrangler would run it. */
export interface LocalWorker {
  configPath: string;
  env: string | undefined;
  config: WranglerConfig;
  /** All that it gets from .dev.vars or .env, the app's own included. */
  secrets: Record<string, unknown>;
}

export async function readUserSettings(env?: string): Promise<UserSettings & { worker: LocalWorker }> {
  const configPath = requireWranglerConfig();
  await readRawConfig(configPath);
  const config = await readConfig(configPath, env);
  const oldDate = describeOldDate(config.compatibility_date, config.compatibility_flags);
  const warnings = [...(oldDate ? [oldDate] : []), ...checkLocalFiles(env)];

  const { unstable_getVarsForDev } = await import('wrangler');
  const { vars, secrets: declared } = config;
  const readFiles = (only?: typeof declared) => {
    const bindings = Object.entries(unstable_getVarsForDev(configPath, undefined, vars, env, true, only));
    return Object.fromEntries(
      bindings.filter(([, { type }]) => type === 'secret_text').map(([name, { value }]) => [name, value]),
    );
  };
  const [inFiles, secrets] = [settingsIn(readFiles()), readFiles(declared)];
  const ignored = Object.entries(inFiles).filter(([name]) => !(name in secrets));
  const environment = { ...Object.fromEntries(ignored), ...settingsIn(process.env) };
  return {
    environment,
    local: { ...inFiles, ...environment },
    configured: settingsIn(vars),
    warnings,
    worker: { configPath, env, config, secrets },
  };
}

/** Other tools read .env too, each in its own way, so a line there that wrangler misreads is only a warning. */
function checkLocalFiles(env: string | undefined): string[] {
  const own = [`.dev.vars.${env}`, '.dev.vars'].find((path) => existsSync(path));
  if (own) checkLocalVariables(own);
  const shared = own ? [] : ['.env', '.env.local', `.env.${env}`, `.env.${env}.local`];
  return shared.flatMap((path) => {
    try {
      if (statSync(path, { throwIfNoEntry: false })?.isFile()) checkLocalVariables(path);
      return [];
    } catch (error) {
      return (error as Error).message;
    }
  });
}

/** The bindings that wrangler doesn't simulate. */
export function remoteBindingsOf({ config }: LocalWorker): string[] {
  type Binding = { binding?: string; name?: string; remote?: boolean } | undefined;
  return (Object.values(config).flat() as Binding[]).flatMap((each) =>
    each?.remote || (each && each === config.ai) ? String(each.binding ?? each.name) : [],
  );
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
