import { isDeepStrictEqual } from 'node:util';
import {
  ACCESS_SETTINGS,
  closestName,
  LIMIT_SETTINGS,
  parseSettings,
  SETTING_NAMES,
  type Settings,
  settingsIn,
} from '../../../src/internal.ts';
import { describeOldDate } from '../../wrangler-config.ts';
import { type Environment, namesIn } from '../environments.ts';
import { type Finding, finding } from '../finding.ts';
import { examineDeployment } from './deployment.ts';

const SECURITY_SETTINGS = [...Object.keys({ ...ACCESS_SETTINGS, ...LIMIT_SETTINGS }), 'DGRAPH_AUTH_HEADER'];
const SECRET_SETTINGS = ['JWT_SECRET', 'API_KEYS', 'DGRAPH_PASSWORD'];
const ONLY_LOCAL_ORIGINS = /^(\s*https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?\/?\s*(,|$))+$/;

/** The slips in a wrangler configuration that the Worker itself would never notice. */
export function examineConfiguration(environment: Environment, settings: Settings): Finding[] {
  const { env, ...topLevel } = environment.raw;
  const { name } = environment;
  return [
    ...misspelt(environment),
    ...misplaced(topLevel, []),
    ...(name ? [...misplaced(env?.[name], ['env', name]), ...onlyAtTopLevel(environment)] : []),
    ...secretsInVars(environment),
    ...rateLimiter(environment, settings),
    ...oldDate(environment),
    ...examineDeployment(environment),
  ];
}

function misspelt(environment: Environment): Finding[] {
  const names = namesIn(environment);
  return names.flatMap((name) => {
    const meant = closestName(name, SETTING_NAMES);
    // Beside the real setting, a similar name is the application's own.
    if (!meant || names.includes(meant)) return [];
    const message = `The gateway has no such setting, and ignores it. Did you mean ${meant}?`;
    return finding('misspelt_setting', name, message, 'Rename it.');
  });
}

/** In TOML, a line that is added at the end of the file joins whichever table came last. */
function misplaced(table: unknown, path: string[]): Finding[] {
  if (typeof table !== 'object' || table === null) return [];
  return Object.entries(table).flatMap(([key, value]) => {
    if (key === 'vars' || key === 'define') return [];
    if (!SETTING_NAMES.includes(key)) return misplaced(value, Array.isArray(table) ? path : [...path, key]);
    const message = `It stands in ${path.join('.') || 'the top level'}, outside vars, so the Worker never gets it.`;
    return finding('misplaced_setting', key, message, "Move it into the environment's vars.");
  });
}

function onlyAtTopLevel(environment: Environment): Finding[] {
  const defaults = parseSettings({}, false).settings;
  return Object.entries(settingsIn(environment.raw.vars ?? {}))
    .filter(([name]) => SECURITY_SETTINGS.includes(name) && !namesIn(environment).includes(name))
    .filter(([name, text]) => !isDeepStrictEqual(parseSettings({ [name]: text }, false).settings, defaults))
    .filter(([name, text]) => name !== 'CORS_ORIGINS' || !ONLY_LOCAL_ORIGINS.test(text))
    .map(([name]) =>
      finding(
        'top_level_setting',
        name,
        'It is set only in the top-level vars, which environments do not inherit, so it has no effect here.',
        "Repeat it in the environment's vars, or list it in its secrets.required. If it is only for local use, move it to .dev.vars.",
      ),
    );
}

function secretsInVars({ config }: Environment): Finding[] {
  return SECRET_SETTINGS.filter((name) => config.vars[name]).map((name) =>
    finding(
      'secret_in_vars',
      name,
      'It is a plain variable, which everybody with access to the repository or the dashboard can read.',
      'Set it with "wrangler secret put", and list it in secrets.required.',
    ),
  );
}

function rateLimiter({ config }: Environment, { RATE_LIMIT_PERIOD }: Settings): Finding[] {
  // Before wrangler had `ratelimits`, the binding was declared as an unsafe one.
  const unsafe = (config.unsafe?.bindings ?? []).filter(({ type }) => type === 'ratelimit');
  const limiters = [...config.ratelimits, ...unsafe] as { name: string; simple?: { period?: number } }[];
  const limiter = limiters.find(({ name }) => name === 'RATE_LIMITER');
  if (!limiter) {
    const others = limiters.map(({ name }) => name).join(', ');
    const message = `No rate limiter has this name, so one caller can send any number of requests.${others && ` The gateway does not use ${others}.`}`;
    const remedy = 'Add a ratelimits binding named RATE_LIMITER. Environments do not inherit it.';
    return [finding('no_rate_limiter', 'RATE_LIMITER', message, remedy)];
  }
  const period = limiter.simple?.period ?? RATE_LIMIT_PERIOD;
  if (period === RATE_LIMIT_PERIOD) return [];
  const message = `The limiter's period is ${period} seconds, but refused callers are told to wait ${RATE_LIMIT_PERIOD}.`;
  return [finding('rate_limit_period', 'RATE_LIMIT_PERIOD', message, `Set RATE_LIMIT_PERIOD to ${period}.`)];
}

function oldDate({ config }: Environment): Finding[] {
  const remedy = describeOldDate(config.compatibility_date, config.compatibility_flags);
  const message = 'The runtime of this date lacks features that the gateway relies on.';
  return remedy ? [finding('old_compatibility_date', 'compatibility_date', message, remedy)] : [];
}
