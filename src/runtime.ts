import { TokenVerifier } from './auth/tokens.ts';
import { Lru } from './base/lru.ts';
import { OperationRules } from './cache/operation-rules.ts';
import { ResponseCache } from './cache/response-cache.ts';
import type { GatewayOptions } from './config/options.ts';
import { type Config, parseConfig, settingsIn } from './config/settings.ts';
import { DgraphClient } from './dgraph/client.ts';
import type { Document } from './graphql/document.ts';
import { TrustedDocuments } from './graphql/manifest.ts';
import { Tracer } from './tracing/tracer.ts';

const MIB = 1024 * 1024;

/** Every binding is optional. */
export type Bindings = Readonly<Record<string, unknown>> & {
  readonly RATE_LIMITER?: { limit(options: { key: string }): Promise<{ success: boolean }> };
  readonly DGRAPH?: { fetch(url: string, init: RequestInit): Promise<Response> };
  readonly CF_VERSION_METADATA?: { id?: string };
};

/** All that an isolate remembers between requests. It is bounded in size and safe to lose. */
export interface Runtime {
  readonly options: GatewayOptions;
  readonly config: Config;
  /** What is wrong with the settings. While there is anything, no request is served. */
  readonly problems: readonly string[];
  readonly tracer: Tracer;
  readonly dgraph: DgraphClient;
  readonly tokens: TokenVerifier | undefined;
  /** When each client that was guessing API keys may try again. */
  readonly lockedOut: Lru<number>;
  readonly documents: Lru<Document>;
  readonly persistedQueries: Lru<string>;
  readonly trustedDocuments: TrustedDocuments | undefined;
  readonly cacheRules: OperationRules;
  readonly cache: ResponseCache | undefined;
}

/** Checks the options now, and returns a function that gives the runtime for a request's `env`. */
export function runtimeProvider(options: GatewayOptions): (env: unknown) => Runtime {
  const trustedDocuments = options.trustedDocuments && new TrustedDocuments(options.trustedDocuments);
  const cacheRules = new OperationRules(options.cache ?? {}, trustedDocuments);
  const caches = Object.keys(options.cache ?? {}).length > 0 || options.routes?.some((route) => route.cache);

  function createRuntime(settings: Record<string, string>, env: Bindings): Runtime {
    const { config, problems } = parseConfig(settings, options.authenticate !== undefined);
    problems.push(...bindingProblems(env));
    if (problems.length > 0)
      console.error(JSON.stringify({ level: 'error', message: 'Invalid settings', problems }));
    return {
      options,
      config,
      problems,
      tracer: new Tracer(config, config.SENTRY_RELEASE ?? env.CF_VERSION_METADATA?.id),
      dgraph: new DgraphClient(config),
      tokens: config.JWT_SECRET || config.JWT_JWKS_URL ? new TokenVerifier(config) : undefined,
      lockedOut: new Lru(MIB),
      documents: new Lru(16 * MIB),
      persistedQueries: new Lru(4 * MIB),
      trustedDocuments,
      cacheRules,
      cache: caches ? new ResponseCache(config) : undefined,
    };
  }

  let current: { env: unknown; settings: string; runtime: Runtime } | undefined;
  return (env) => {
    if (current && current.env === env) return current.runtime;
    // A wrapper may hand over a new object with the same settings for each request.
    const bindings = (env ?? {}) as Bindings;
    const settings = settingsIn(bindings);
    const fingerprint = JSON.stringify(settings);
    const runtime = current?.settings === fingerprint ? current.runtime : createRuntime(settings, bindings);
    current = { env, settings: fingerprint, runtime };
    return runtime;
  };
}

function bindingProblems({ RATE_LIMITER, DGRAPH }: Bindings): string[] {
  return [
    ...(RATE_LIMITER && typeof RATE_LIMITER.limit !== 'function'
      ? ['RATE_LIMITER must be a rate-limit binding']
      : []),
    ...(DGRAPH && typeof DGRAPH.fetch !== 'function' ? ['DGRAPH must be a service binding'] : []),
  ];
}
