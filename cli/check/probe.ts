import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { type GatewayOptions, JOB_HOOK, OPTIONS_HOOK, type Route } from '../../src/internal.ts';
import type { Bundle } from '../build/bundle.ts';
import { LOOPBACK } from '../loopback.ts';
import { findScript } from '../tools.ts';

/** What `createGateway` was given, as JSON. Each function and zod schema has become `true`. */
export interface LoadedOptions extends Omit<GatewayOptions, 'authenticate' | 'routes' | 'resolvers'> {
  authenticate?: true;
  routes?: LoadedRoute[];
  resolvers?: LoadedResolver[];
}

export interface LoadedResolver {
  field: string;
  access: string | true;
  input?: Record<string, 'required' | 'optional'>;
}

export interface LoadedRoute
  extends Pick<Route, 'method' | 'path' | 'graphql' | 'dql' | 'claims' | 'authenticate'> {
  access?: string | true;
  handler?: true;
}

/** One call of `createGateway`. */
export interface MadeGateway {
  options: LoadedOptions;
  /** Whether it was exported or mounted when the Worker started. */
  isServed: boolean;
  /** The headers that a preflight allows, where the gateway is mounted in an app. */
  allowedHeaders?: string | null;
}

export interface Failure {
  cause: string;
  /** `runtime` is for what is not the Worker's doing, such as a machine that can't run workerd. */
  stage: 'runtime' | 'start' | 'request';
  /** What the Worker looked for in `process.env`, and didn't find. */
  missed: string[];
}

const TIMEOUT_MS = 30_000;

/** A Worker, since Miniflare lets raw sockets past a function. */
const NO_NETWORK = {
  name: 'no-network',
  modules: true as const,
  compatibilityDate: '2025-01-01',
  script: `export default { fetch: () => new Response('The Worker has no network while it is checked.', { status: 503 }) };`,
};

const MISSED = 'dgraph-edge missed ';

/** Notes each job and gateway, who takes its `fetch`, and which apps mount anything. A log outlasts a start that fails. */
const HOOK = `
const miss = (look) => (plain, name) => {
  if (typeof name === 'string' && !(name in plain)) console.log('${MISSED}' + name);
  return look(plain, name);
};
if (globalThis.process)
  Object.setPrototypeOf(process.env, new Proxy({}, { get: miss(Reflect.get), has: miss(Reflect.has) }));

export const made = [];
export const apps = new Set();
export const jobs = new Set();
globalThis.${JOB_HOOK} = (name) => jobs.add(name);
globalThis.${OPTIONS_HOOK} = (options, gateway) => {
  const entry = { options, isServed: false, health: gateway.routes[0].handler };
  let { fetch } = gateway;
  Object.defineProperty(gateway, 'fetch', {
    get: () => (entry.isServed = true) && fetch,
    set: (wrapped) => void (fetch = wrapped),
  });
  if (made.push(entry) > 1) return;
  const hono = Object.getPrototypeOf(gateway);
  const { route } = hono;
  hono.route = function (path, app) {
    apps.add(this);
    for (const each of made) each.isServed ||= each.health === app.routes[0]?.handler;
    return route.call(this, path, app);
  };
};`;

/** Stands in front of the Worker. An app that makes its gateway at the first request is sent one. */
const reporterFor = (entry: string) => `
import { apps, jobs, made } from './dgraph-edge-hook.js';
import * as worker from ${JSON.stringify(`./${entry}`)};
export * from ${JSON.stringify(`./${entry}`)};
const app = worker.default;
if (typeof (app?.prototype ?? app)?.fetch !== 'function')
  throw new TypeError('The Worker has no default export with a fetch handler.');
const served = made.filter(({ isServed }) => isServed);
export default {
  async fetch(_request, env, context) {
    const ask = async (path, init) =>
      (app.prototype ? new app(context, env) : app).fetch(new Request('http://localhost' + path, init), env, context);
    try {
      if (made.length === 0) await ask('/health');
    } catch (error) {
      return new Response(String(error?.message ?? error), { status: 500 });
    }
    const headers = {
      origin: String(env.CORS_ORIGINS || 'http://localhost').split(',')[0].trim(),
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'baggage,content-type,sentry-trace',
    };
    const gateways = [];
    for (const gateway of made) {
      // The outermost app has the longest path.
      const mounts = [...apps].flatMap(({ routes }) => routes.filter(({ handler }) => handler === gateway.health));
      const [path] = mounts.map((mount) => mount.path).sort((a, b) => b.length - a.length);
      const preflight = path && (await ask(path.replace(/health$/, 'graphql'), { method: 'OPTIONS', headers }).catch(() => {}));
      const allowedHeaders = preflight?.headers.get('access-control-allow-headers');
      const resolvers = gateway.options.resolvers?.map(({ field, access, input }) => {
        const keys = Object.entries(input?._zod.def.shape ?? {}).map(([key, { _zod }]) => [key, _zod.optin ? 'optional' : 'required']);
        return { field, access, input: Object.fromEntries(keys) };
      });
      gateways.push({ options: { ...gateway.options, resolvers }, isServed: served.includes(gateway), allowedHeaders });
    }
    const plain = (_key, value) => (typeof value === 'function' || value?._zod ? true : value);
    return new Response(JSON.stringify({ gateways, jobs: [...jobs] }, plain));
  },
};`;

/** Starts the Worker in Cloudflare's runtime, cut off from every network, and learns its gateways and jobs. */
export async function probeWorker(
  bundle: Bundle,
  config: WranglerConfig,
  bindings: Record<string, unknown>,
): Promise<{ gateways: MadeGateway[]; jobs: string[] } | Failure> {
  // wrangler's own copy, since pnpm lets a project see only what it depends on itself.
  const require = createRequire(findScript('wrangler', process.cwd()));
  const { Miniflare, convertV4MiniflareOptions } = require('miniflare') as typeof import('miniflare');
  const modules = [
    { type: 'ESModule', path: 'dgraph-edge-check.js', contents: reporterFor(bundle.entry) },
    { type: 'ESModule', path: 'dgraph-edge-hook.js', contents: HOOK },
    ...bundle.modules.map(({ type, path, contents }) => ({ type, path, contents })),
  ].map((module) => ({ ...module, path: resolve(module.path) }));

  let miniflare: InstanceType<typeof Miniflare> | undefined;
  let hasStarted = false;
  const missed: string[] = [];
  try {
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        host: LOOPBACK,
        // Otherwise Miniflare fetches a sample of `request.cf` from Cloudflare.
        cf: false,
        handleStructuredLogs: ({ message }) => {
          if (message.startsWith(MISSED)) missed.push(message.slice(MISSED.length));
        },
        workers: [
          {
            modulesRoot: resolve(),
            modules: modules as never,
            compatibilityDate: config.compatibility_date,
            compatibilityFlags: config.compatibility_flags,
            bindings: bindings as never,
            outboundService: NO_NETWORK.name,
          },
          NO_NETWORK,
        ],
      }),
    );
    await miniflare.ready;
    hasStarted = true;
    const reply = await miniflare.dispatchFetch('http://localhost/', {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await reply.text();
    return reply.ok ? JSON.parse(text) : { cause: text, stage: 'request', missed };
  } catch (error) {
    const { message } = error as Error;
    const cause = hasStarted ? undefined : causeIn(message);
    return cause ? { cause, stage: 'start', missed } : { cause: message, stage: 'runtime', missed };
  } finally {
    await miniflare?.dispose().catch(() => {});
  }
}

/** Miniflare passes on workerd's log, in which the message is a JSON string that ends with the stack. */
function causeIn(output: string): string | undefined {
  const escaped = /Uncaught (?:exception: )?(?:\w*Error: )?((?:[^"\\\n]|\\.)+)"/.exec(output)?.[1];
  if (escaped === undefined) return undefined;
  const [message = ''] = (JSON.parse(`"${escaped}"`) as string).split(/\n\s+at /);
  return message.replace(/\s+/g, ' ').trim();
}
