import { AppError } from '../../base/app-error.ts';
import { GatewayError } from '../../base/errors.ts';
import { exactNumber } from '../../base/json.ts';
import type { HandlerRoute } from '../../config/route.ts';
import { identityOf } from '../../pipeline/access.ts';
import { runHandler } from '../../pipeline/handlers/handlers.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { Exchange } from '../http/exchange.ts';
import { errorReply, type Reply, routeStatusOf } from '../http/reply.ts';

/** Runs a route's handler for a caller who may use it. `body` is the bytes that she sent. */
export async function replyOfHandler(
  route: HandlerRoute,
  input: Record<string, unknown>,
  body: Uint8Array | undefined,
  exchange: Exchange,
  { forHandlers, schemas }: Pipeline,
): Promise<Reply | Response> {
  const { method, path, authenticate } = route;
  const caller = exchange.caller.isVerified
    ? identityOf(exchange.caller, (await schemas.current(exchange, 'wanted')).schema)
    : undefined;
  const request = body ? new Request(exchange.request, { body }) : exchange.request;
  const terms = {
    name: `${method} ${path}`,
    isReadOnly: method === 'GET',
    isTokenless: authenticate === false,
  };
  try {
    return await runHandler(forHandlers, exchange, terms, async (tools) =>
      replyOf(await route.handler({ ...tools, input, caller, request })),
    );
  } catch (thrown) {
    if (thrown instanceof AppError) {
      const { status, message, code, details } = thrown;
      const extensions = { code, traceId: exchange.trace.id, details };
      return { status, body: toJson({ errors: [{ message, extensions }] }) };
    }
    const error = GatewayError.from(thrown);
    return errorReply(exchange, error, routeStatusOf(error));
  }
}

function replyOf(value: unknown): Reply | Response {
  // A copy, since the headers of one that `fetch` or `Response.redirect` gave can't be changed.
  if (value instanceof Response) return new Response(value.body, value);
  return value === undefined ? { status: 204, body: null } : { status: 200, body: toJson(value) };
}

const toJson = (value: unknown) =>
  JSON.stringify(value, (_key, item) => (typeof item === 'bigint' ? exactNumber(String(item)) : item));
