// What a test keeps of the wrangler configuration, which is written for real services.
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { SETTING_NAMES, settingsIn } from '../../src/internal.ts';
import type { Authorization } from '../authorization.ts';
import { localTokenVariables } from '../dev/local-tokens.ts';
import { workerVariables } from '../dev/settings.ts';

type Vars = WranglerConfig['vars'];

/** The way into the real Dgraph, and the real Sentry projects. */
const REAL_SETTINGS = /^(DGRAPH_(URL|HEADERS|USER|PASSWORD|NAMESPACE)|SENTRY_DSN|TUNNEL_DSNS)$/;
/** Even in development, these lead to Cloudflare, a database, a download or another Worker. */
const NEVER_LOCAL = {
  ai: undefined,
  hyperdrive: [],
  browser: undefined,
  tail_consumers: undefined,
  streaming_tail_consumers: undefined,
};
const LOOPBACK_HOST = /^(127(\.\d+){3}|\[::1\]|localhost)$/;

interface Wiring {
  dgraphUrl: string;
  hasDemoData: boolean;
  inboxDsn: string;
  authorization: Authorization | undefined;
}

/** As `dev --local-tokens` would have them, with the test's own in place of the shell and .dev.vars. */
export function testVariables(config: WranglerConfig, given: Vars, wiring: Wiring): Vars {
  const kept = Object.fromEntries(Object.entries(config.vars).filter(([name]) => !REAL_SETTINGS.test(name)));
  const settings = { environment: {}, local: settingsIn(given), configured: settingsIn(kept), warnings: [] };
  const ours = Object.entries({
    ...workerVariables(settings, { ...wiring, origins: [] }),
    ...localTokenVariables(wiring.authorization, settings),
  }).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return { ...kept, ...Object.fromEntries(ours), ...given };
}

/** The configuration with these variables, and only the bindings that can be simulated. */
export function withLocalBindings(config: WranglerConfig, vars: Vars): WranglerConfig {
  const replaced = new Set(['DGRAPH', ...SETTING_NAMES, ...Object.keys(vars)]);
  const isKept = (entry: unknown) => {
    const { binding, name, service, script_name } = Object(entry);
    const worker = service ?? script_name ?? config.name;
    return !replaced.has(binding ?? name) && worker === config.name;
  };
  const lists = Object.entries(config).flatMap(([key, value]) =>
    Array.isArray(value) ? [[key, value.filter(isKept)]] : [],
  );
  return {
    ...config,
    ...Object.fromEntries(lists),
    ...NEVER_LOCAL,
    durable_objects: { bindings: config.durable_objects.bindings.filter(isKept) },
    unsafe: { bindings: config.unsafe.bindings?.filter(({ type }) => type === 'ratelimit') },
    vars,
    secrets: undefined,
  };
}

/** Even loopback can be a tunnel, so only what the test itself has named counts. */
export function reachableOrigins(dgraphUrl: string, named: unknown[]): Set<string> {
  const urls = named.flatMap((value) => URL.parse(String(value)) ?? []);
  return new Set([
    dgraphUrl,
    ...urls.filter((url) => LOOPBACK_HOST.test(url.hostname)).map((url) => url.origin),
  ]);
}
