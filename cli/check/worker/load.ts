import { createRequire } from 'node:module';
import { basename, resolve } from 'node:path';
import { type GatewayOptions, OPTIONS_HOOK, type Route } from '../../../src/internal.ts';
import { LOOPBACK } from '../../loopback.ts';
import { findScript } from '../../tools.ts';
import { describeOldDate } from '../../wrangler-config.ts';
import type { Environment } from '../environments.ts';
import { type Finding, finding } from '../finding.ts';
import type { Bundle } from './bundle.ts';

/** What `createGateway` was given, as JSON. Each function and zod schema has become `true`. */
export interface LoadedOptions extends Omit<GatewayOptions, 'authenticate' | 'routes'> {
  authenticate?: true;
  routes?: (Pick<Route, 'method' | 'path' | 'graphql' | 'dql' | 'claims'> & { access?: string | true })[];
}

export interface LoadedWorker {
  /** One for each call of `createGateway`. Absent when they could not be learned. */
  gateways?: LoadedOptions[];
  findings: Finding[];
}

const GATEWAYS_OWN_ERROR = /is faulty: |createGateway has no option|trustedDocuments\./;
/** No secret or binding could mend these. */
const MODULE_ERROR = /^No such module |^The Worker has no default export/;
const IMPORTS_ENV = /import\s*\{[^}]*\benv\b[^}]*\}\s*from\s*["']cloudflare:workers/;
const TIMEOUT_MS = 30_000;

const HOOK = `export const gateways = []; globalThis.${OPTIONS_HOOK} = (options) => gateways.push(options);`;

/** Stands in front of the Worker. An app that makes its gateway at the first request is sent one. */
const reporterFor = (entry: string) => `
import { gateways } from './dgraph-edge-hook.js';
import * as worker from ${JSON.stringify(`./${entry}`)};
export * from ${JSON.stringify(`./${entry}`)};
const app = worker.default;
if (typeof (app?.prototype ?? app)?.fetch !== 'function')
  throw new TypeError('The Worker has no default export with a fetch handler.');
export default {
  async fetch(_request, env, context) {
    if (gateways.length === 0) {
      try {
        await (app.prototype ? new app(context, env) : app).fetch(new Request('http://localhost/health'), env, context);
      } catch (error) {
        return new Response(String(error?.message ?? error), { status: 500 });
      }
    }
    const plain = (_key, value) => (typeof value === 'function' || value?._zod ? true : value);
    return new Response(JSON.stringify(gateways, plain));
  },
};`;

/** Starts the Worker in Cloudflare's runtime, cut off from every network, and learns its gateway's options. */
export async function loadWorker(bundle: Bundle, environment: Environment): Promise<LoadedWorker> {
  const place = basename(environment.config.main ?? bundle.entry);
  const has = (pattern: RegExp | string) =>
    bundle.modules.some(({ contents }) => typeof contents === 'string' && contents.search(pattern) >= 0);
  if (!has(OPTIONS_HOOK)) {
    const remedy = 'Export createGateway() from it, or mount the gateway in your app: see docs/embedding.md.';
    return { gateways: [], findings: [finding('no_gateway', place, 'This Worker has no gateway.', remedy)] };
  }

  const notExamined = (reason: string) => {
    const remedy =
      'Call createGateway at the top level of the module, without reading secrets or bindings there.';
    const message = `Its options are unknown, so its routes and what it exposes were not examined. ${reason}`;
    return { findings: [finding('worker_not_examined', place, message, remedy)] };
  };
  const answer = await askForOptions(bundle, environment);
  if (Array.isArray(answer))
    return answer.length > 0
      ? { gateways: answer, findings: [] }
      : notExamined('It made no gateway when it started.');

  // Secrets and bindings are absent here, so code that can see them may fail here and nowhere else.
  const { cause, stage } = answer;
  const isCertain =
    stage !== 'runtime' &&
    (GATEWAYS_OWN_ERROR.test(cause) ||
      (stage === 'start' && (MODULE_ERROR.test(cause) || !has(IMPORTS_ENV))));
  if (!isCertain) return notExamined(`It could not be run here: ${cause}`);
  const { compatibility_date: date, compatibility_flags: flags } = environment.config;
  const remedy =
    (cause.includes('"node:') && describeOldDate(date, flags)) || 'Correct it. The Worker cannot start.';
  return { findings: [finding('load_failed', place, cause, remedy)] };
}

interface Failure {
  cause: string;
  /** `runtime` is for what is not the Worker's doing, such as a machine that can't run workerd. */
  stage: 'runtime' | 'start' | 'request';
}

async function askForOptions(bundle: Bundle, { config }: Environment): Promise<LoadedOptions[] | Failure> {
  // wrangler's own copy, since pnpm lets a project see only what it depends on itself.
  const require = createRequire(findScript('wrangler', process.cwd()));
  const { Miniflare, convertV4MiniflareOptions, Response } =
    require('miniflare') as typeof import('miniflare');
  const modules = [
    { type: 'ESModule', path: 'dgraph-edge-check.js', contents: reporterFor(bundle.entry) },
    { type: 'ESModule', path: 'dgraph-edge-hook.js', contents: HOOK },
    ...bundle.modules,
  ].map((module) => ({ ...module, path: resolve(module.path) }));

  let miniflare: InstanceType<typeof Miniflare> | undefined;
  let hasStarted = false;
  try {
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        host: LOOPBACK,
        // Otherwise Miniflare fetches a sample of `request.cf` from Cloudflare.
        cf: false,
        outboundService: () =>
          new Response('The Worker has no network while it is checked.', { status: 503 }),
        handleStructuredLogs: () => {},
        modulesRoot: resolve(),
        modules: modules as never,
        compatibilityDate: config.compatibility_date,
        compatibilityFlags: config.compatibility_flags,
        bindings: config.vars,
      }),
    );
    await miniflare.ready;
    hasStarted = true;
    const reply = await miniflare.dispatchFetch('http://localhost/', {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await reply.text();
    return reply.ok ? JSON.parse(text) : { cause: text, stage: 'request' };
  } catch (error) {
    const { message } = error as Error;
    const cause = hasStarted ? undefined : causeIn(message);
    return cause ? { cause, stage: 'start' } : { cause: message, stage: 'runtime' };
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
