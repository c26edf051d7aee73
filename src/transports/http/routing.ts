import type { Context, Next } from 'hono';
import { matchedRoutes, routePath } from 'hono/route';
import { keepAlive } from '../../base/keep-alive.ts';
import type { PerEnv } from '../../config/per-settings.ts';
import type { Respond, Server } from './server.ts';

/** A path is declared at start-up, before the parts exist, so each method says which of them will answer. */
export interface Endpoint<Parts> {
  methods: Record<string, (parts: Parts) => Respond>;
  /** Set to false where a trace would only be noise. Errors are still reported. */
  canSample?: boolean;
}

const endpointsByHandler = new WeakMap<object, Endpoint<never>>();

/** One handler rather than Hono middleware, which would also catch the routes of an app that mounts us. */
export function handlerFor<Parts extends { server: Server }>(
  endpoint: Endpoint<Parts>,
  partsFor: PerEnv<Parts>,
): (context: Context, next: Next) => Promise<Response> {
  const { methods, canSample } = endpoint;
  const allow = [...Object.keys(methods), ...(methods.GET ? ['HEAD'] : []), 'OPTIONS'].join(', ');
  const handler = async (context: Context, next: Next): Promise<Response> => {
    const method = methodAskedFor(context);
    const choose = Object.hasOwn(methods, method) ? methods[method] : undefined;
    if (!choose && isTakenLater(context, method)) return next().then(() => context.res);
    const parts = await partsOf(context, partsFor);
    return parts.server.handle(context, {
      route: routePath(context),
      allow,
      respond: choose?.(parts),
      canSample,
    });
  };
  endpointsByHandler.set(handler, endpoint);
  return handler;
}

export function partsOf<Parts>(context: Context, partsFor: PerEnv<Parts>): Promise<Parts> {
  return partsFor(context.env, (work) => keepAlive(context, work));
}

/** The request's method, or the one that a preflight asks about. */
function methodAskedFor({ req: { raw } }: Context): string {
  const method = (raw.method === 'OPTIONS' && raw.headers.get('access-control-request-method')) || raw.method;
  return method === 'HEAD' ? 'GET' : method;
}

/** `GET /books/:id` must not answer 405 to a request for `POST /books/search`. */
function isTakenLater(context: Context, method: string): boolean {
  return matchedRoutes(context)
    .slice(context.req.routeIndex + 1)
    .some(({ handler }) => Object.hasOwn(endpointsByHandler.get(handler)?.methods ?? {}, method));
}
