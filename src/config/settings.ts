import * as z from 'zod/mini';
import { parseRange } from '../base/address.ts';
import { parseDsn } from './dsn.ts';
import { parseOriginPattern } from './origins.ts';

// Messages say what is expected and never what was found, because a value may be a secret.
function setting<T>(expected: string, parse: (text: string) => T | undefined) {
  return z.pipe(
    z.string(),
    z.transform((text: string, context): T => {
      const value = parse(text);
      if (value !== undefined) return value;
      context.issues.push({ code: 'custom', message: `must be ${expected}`, input: undefined });
      return z.NEVER;
    }),
  );
}

function list<T>(expected: string, parse: (item: string) => T | undefined, fallback: T[] = []) {
  const parseItems = (text: string): T[] | undefined => {
    const items = text.split(',').flatMap((item) => (item.trim() ? [parse(item.trim())] : []));
    return items.includes(undefined) ? undefined : (items as T[]);
  };
  return z._default(setting(`a comma-separated list of ${expected}`, parseItems), fallback);
}

function integer(fallback: number, least = 1) {
  const parse = (text: string) => (/^\d{1,9}$/.test(text) && +text >= least ? +text : undefined);
  return z._default(setting(`a whole number from ${least} to 999999999`, parse), fallback);
}

function flag(fallback: boolean) {
  const parse = (text: string) =>
    /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined;
  return z._default(setting('true or false', parse), fallback);
}

const matching = (pattern: RegExp) => (text: string) => (pattern.test(text) ? text : undefined);
const headerName = (text: string) => matching(/^[\w!#$%&'*+.^`|~-]+$/)(text)?.toLowerCase();

function httpUrl(text: string): URL | undefined {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

function alphaUrl(text: string): string | undefined {
  const url = httpUrl(text);
  // The address of the GraphQL endpoint is the one that people have at hand.
  return url && !url.search ? url.origin + url.pathname.replace(/(\/graphql)?\/*$/, '') : undefined;
}

function fixedHeaders(text: string): Record<string, string> | undefined {
  try {
    return Object.fromEntries(new Headers(z.record(z.string(), z.string()).parse(JSON.parse(text))));
  } catch {
    return undefined;
  }
}

// These describe the caller's connection, body or trace; upstream, the gateway writes its own.
const OWN_HEADERS =
  /^(host|connection|upgrade|te|expect|transfer-encoding|content-.*|accept-encoding|sentry-trace|baggage|trace(parent|state))$/;
const forwardable = (text: string) => (OWN_HEADERS.test(text.toLowerCase()) ? undefined : headerName(text));
const fraction = (text: string) => (+text >= 0 && +text <= 1 ? +text : undefined);
const optionalText = z.optional(z.string());

const SETTINGS = {
  DGRAPH_URL: list('http(s) URLs without credentials or a query', alphaUrl),
  DGRAPH_TIMEOUT_MS: integer(10_000),
  DGRAPH_AUTH_HEADER: z.optional(setting('a header name', forwardable)),
  DGRAPH_HEADERS: z._default(setting('a JSON object of header names and string values', fixedHeaders), {}),
  DGRAPH_USER: optionalText,
  DGRAPH_PASSWORD: optionalText,
  DGRAPH_NAMESPACE: integer(0, 0),
  FORWARD_HEADERS: list('header names, other than connection, content and trace headers', forwardable),
  KEEP_EXTENSIONS: flag(false),

  SENTRY_DSN: z.optional(setting('a Sentry DSN', parseDsn)),
  SENTRY_RELEASE: optionalText,
  SENTRY_ENVIRONMENT: optionalText,
  SENTRY_TRACES_SAMPLE_RATE: z._default(setting('a number from 0 to 1', fraction), 0.1),
  TRACE_MAX_PER_SECOND: integer(50, 0),
  ERROR_MAX_PER_SECOND: integer(50, 0),
  BAGGAGE_KEYS: list('keys, each of which may end in *', matching(/^[\w.-]*\*?$/), ['app.*', 'flag.*']),
  LOG_REQUESTS: flag(true),
  TUNNEL_DSNS: list('Sentry DSNs', parseDsn),
  TUNNEL_MAX_BYTES: integer(5 * 1024 * 1024),

  CORS_ORIGINS: list('origins such as https://app.example.com or https://*.example.com', parseOriginPattern),
  CORS_HEADERS: list('header names', headerName),
  JWT_JWKS_URL: z.optional(setting('an http(s) URL', (text) => httpUrl(text)?.href)),
  JWT_SECRET: optionalText,
  JWT_ISSUER: list('issuers', String),
  JWT_AUDIENCE: list('audiences', String),
  JWT_ALGORITHMS: list('algorithms such as RS256', matching(/^((HS|RS|PS|ES)(256|384|512)|EdDSA)$/), [
    'HS256',
    'RS256',
    'ES256',
    'EdDSA',
  ]),
  API_KEYS: list('keys without spaces', matching(/^[!-~]+$/)),
  AUTH_REQUIRED: flag(false),
  RATE_LIMIT_EXEMPT: list(
    'addresses, CIDR ranges and subject:<id> entries',
    (text) => /^subject:(.+)$/.exec(text)?.[1] ?? parseRange(text),
  ),
  RATE_LIMIT_PERIOD: integer(60),

  MAX_BODY_BYTES: integer(2 * 1024 * 1024),
  MAX_DEPTH: integer(15),
  MAX_ALIASES: integer(50, 0),
  MAX_TOKENS: integer(15_000),
  MAX_COST: integer(1_000_000),
  MAX_BATCH: integer(10, 0),
  UNBOUNDED_LIST_SIZE: integer(100),
  LIST_FIELDS: list('field names', matching(/^\w+$/)),
  ALLOW_INTROSPECTION: flag(true),
  ALLOW_MUTATIONS: flag(true),
  ALLOW_UNFILTERED_MUTATIONS: flag(false),

  MAX_SUBSCRIPTIONS: integer(50),
  SUBSCRIPTION_BUFFER_BYTES: integer(8 * 1024 * 1024),
  SUBSCRIPTION_KEEPALIVE_MS: integer(12_000),
  SUBSCRIPTION_POLL_MS: integer(1000),
  SUBSCRIPTION_MAX_POLLS: integer(5000),
};

const schema = z.object(SETTINGS);

export type Config = Readonly<z.infer<typeof schema>>;
export const SETTING_NAMES = Object.keys(SETTINGS);

/** The settings that are present, as text. Wrangler also allows numbers, booleans, arrays and tables. */
export function settingsIn(env: object): Record<string, string> {
  const settings: Record<string, string> = {};
  for (const name of SETTING_NAMES) {
    const value: unknown = Reflect.get(env, name) ?? '';
    const text = typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : String(value);
    if (text.trim()) settings[name] = text.trim();
  }
  return settings;
}

/** A wrong setting falls back to its default, so that the refusal to serve is itself traced and readable. */
export function parseConfig(
  settings: Record<string, string>,
  hasAuthenticateHook: boolean,
): { config: Config; problems: string[] } {
  const parsed = schema.safeParse(settings);
  if (parsed.success) return { config: parsed.data, problems: conflictsIn(parsed.data, hasAuthenticateHook) };

  const wrong = new Map(parsed.error.issues.map(({ path, message }) => [String(path[0]), message]));
  return {
    config: schema.parse(Object.fromEntries(Object.entries(settings).filter(([name]) => !wrong.has(name)))),
    problems: [...wrong].map(([name, message]) => `${name} ${message}`),
  };
}

function conflictsIn(config: Config, hasAuthenticateHook: boolean): string[] {
  const verifiesTokens = Boolean(config.JWT_JWKS_URL || config.JWT_SECRET);
  const authenticates = verifiesTokens || config.API_KEYS.length > 0 || hasAuthenticateHook;
  const hmacs = config.JWT_ALGORITHMS.filter((name) => name.startsWith('HS')).length;
  return [
    config.DGRAPH_URL.length === 0 && 'DGRAPH_URL is required, such as http://127.0.0.1:8080',
    !config.DGRAPH_USER !== !config.DGRAPH_PASSWORD && 'DGRAPH_USER and DGRAPH_PASSWORD must be set together',
    config.DGRAPH_NAMESPACE > 0 && !config.DGRAPH_USER && 'DGRAPH_NAMESPACE needs DGRAPH_USER',
    config.JWT_ISSUER.length + config.JWT_AUDIENCE.length > 0 &&
      !verifiesTokens &&
      'JWT_ISSUER and JWT_AUDIENCE need JWT_JWKS_URL or JWT_SECRET',
    config.JWT_SECRET && hmacs === 0 && 'JWT_SECRET needs an HS algorithm in JWT_ALGORITHMS',
    config.JWT_JWKS_URL &&
      hmacs === config.JWT_ALGORITHMS.length &&
      'JWT_JWKS_URL needs a public-key algorithm in JWT_ALGORITHMS',
    config.AUTH_REQUIRED &&
      !authenticates &&
      'AUTH_REQUIRED needs JWT_JWKS_URL, JWT_SECRET, API_KEYS or an authenticate hook',
  ].filter((problem): problem is string => Boolean(problem));
}
