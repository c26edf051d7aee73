import { AppError, entryOfAppError } from '../../base/app-error.ts';
import { GatewayError } from '../../base/errors.ts';
import { stringifyBigInts } from '../../base/json.ts';
import type { HandlerRoute } from '../../config/route.ts';
import { identityOf } from '../../pipeline/access.ts';
import { runHandler } from '../../pipeline/handlers/handlers.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { Exchange } from '../http/exchange.ts';
import { errorReply, type Reply, routeStatusOf } from '../http/reply.ts';

const READ_ONLY = 'The handler of a GET route tried to write. Make it a POST route.';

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
    whyReadOnly: method === 'GET' ? READ_ONLY : undefined,
    isTokenless: authenticate === false,
  };
  try {
    return await runHandler(forHandlers, exchange, terms, async (tools) =>
      replyOf(await route.handler({ ...tools, input, caller, request })),
    );
  } catch (thrown) {
    if (thrown instanceof AppError) {
      const errors = [entryOfAppError(thrown, exchange.trace.id)];
      return { status: thrown.status, body: JSON.stringify({ errors }) };
    }
    const error = GatewayError.from(thrown);
    return errorReply(exchange, error, routeStatusOf(error));
  }
}

function replyOf(value: unknown): Reply | Response {
  // A copy, since the headers of one that `fetch` or `Response.redirect` gave can't be changed.
  if (value instanceof Response) return new Response(value.body, value);
  return value === undefined ? { status: 204, body: null } : { status: 200, body: stringifyBigInts(value) };
}
