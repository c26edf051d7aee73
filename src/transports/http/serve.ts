import type { Context, Next } from 'hono';
import { matchedRoutes, routePath } from 'hono/route';
import { GatewayError } from '../../base/errors.ts';
import type { Runtime } from '../../runtime.ts';
import { answerOptions, checkOrigin, isAllowedPreflight } from './cors.ts';
import { Exchange } from './exchange.ts';
import { errorReply, type Reply, toResponse } from './reply.ts';

export type Respond = (exchange: Exchange) => Reply | Promise<Reply>;

export interface Endpoint {
  methods: Record<string, Respond>;
  /** Set to false where a trace would only be noise. Errors are still reported. */
  canSample?: boolean;
}

const endpointsByHandler = new WeakMap<object, Endpoint>();

/**
 * Wraps an endpoint in what every request gets: a request id, a trace, CORS and one place that renders errors.
 * It is one handler rather than Hono middleware, which would also catch the routes of an app that mounts us.
 */
export function serve(
  runtimeFor: (env: unknown) => Runtime,
  endpoint?: Endpoint,
): (context: Context, next?: Next) => Promise<Response> {
  const handler = (context: Context, next?: Next): Promise<Response> => {
    if (next && endpoint && !takes(endpoint, context) && isTakenLater(context))
      return next().then(() => context.res);
    const route = endpoint && routePath(context);
    const runtime = runtimeFor(context.env);
    const canSample = endpoint?.canSample ?? !isAllowedPreflight(context.req.raw, runtime.config);
    const exchange = new Exchange(context, runtime, route, canSample);
    const response = answer(exchange, endpoint);
    // When a caller hangs up, the runtime would drop the request on the spot, with its trace and its log line.
    exchange.keepAlive(response);
    return response;
  };
  if (endpoint) endpointsByHandler.set(handler, endpoint);
  return handler;
}

/** Whether an endpoint has the request's method, or the method that a preflight asks about. */
function takes({ methods }: Endpoint, { req: { raw } }: Context): boolean {
  const method = (raw.method === 'OPTIONS' && raw.headers.get('access-control-request-method')) || raw.method;
  return Object.hasOwn(methods, method === 'HEAD' ? 'GET' : method);
}

/** `GET /books/:id` must not answer 405 to a request for `POST /books/search`. */
function isTakenLater(context: Context): boolean {
  return matchedRoutes(context)
    .slice(context.req.routeIndex + 1)
    .some(({ handler }) => {
      const endpoint = endpointsByHandler.get(handler);
      return endpoint !== undefined && takes(endpoint, context);
    });
}

async function answer(exchange: Exchange, endpoint: Endpoint | undefined): Promise<Response> {
  let reply: Reply;
  try {
    reply = await dispatch(exchange, endpoint);
  } catch (thrown) {
    reply = errorReply(exchange, GatewayError.from(thrown));
  }
  return toResponse(exchange, reply);
}

function dispatch(exchange: Exchange, endpoint: Endpoint | undefined): Reply | Promise<Reply> {
  const { problems } = exchange.runtime;
  try {
    checkOrigin(exchange);
  } catch (refusal) {
    // When CORS_ORIGINS itself is wrong, the settings are the cause to name.
    if (problems.length === 0) throw refusal;
  }
  if (endpoint && exchange.method === 'OPTIONS') return answerOptions(exchange, allowedMethods(endpoint));
  if (problems.length > 0)
    throw new GatewayError('INVALID_SETTINGS', `Invalid settings: ${problems.join('; ')}.`);
  if (!endpoint) throw new GatewayError('NOT_FOUND', 'There is no route at this path.');

  const respond = endpoint.methods[exchange.method === 'HEAD' ? 'GET' : exchange.method];
  if (respond) return respond(exchange);
  const allow = allowedMethods(endpoint);
  throw new GatewayError('METHOD_NOT_ALLOWED', `This route takes ${allow}.`, { headers: { allow } });
}

function allowedMethods({ methods }: Endpoint): string {
  return [...Object.keys(methods), ...(methods.GET ? ['HEAD'] : []), 'OPTIONS'].join(', ');
}
