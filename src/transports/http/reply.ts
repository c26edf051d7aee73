import { type BodyPart, concat, toBytes } from '../../base/bytes.ts';
import { callerGone, GatewayError } from '../../base/errors.ts';
import type { Exchange } from './exchange.ts';
import { preferred } from './negotiation.ts';

export interface Reply {
  status: number;
  /** A ReadableStream goes out as it is, and outlives its exchange. */
  body: string | BodyPart[] | ReadableStream | null;
  webSocket?: WebSocket;
}

// A smaller reply fits one packet anyway.
const MIN_COMPRESSED_BYTES = 1400;
const DEFAULT_HEADERS = {
  'cache-control': 'no-store',
  vary: 'Accept, Accept-Encoding, Origin',
  'x-content-type-options': 'nosniff',
};

export function errorReply(exchange: Exchange, error: GatewayError, status = error.status): Reply {
  exchange.trace.record(error);
  Object.assign(exchange.replyHeaders, error.details.headers);
  return { status, body: JSON.stringify({ errors: [error.toEntry(exchange.trace.id)] }) };
}

/** A route's 200 promises bare data, so a failure that has that status on /graphql gets another. */
export const routeStatusOf = ({ status }: GatewayError) => (status === 200 ? 502 : status);

/** Builds the one Response of an exchange, and finishes the exchange when the body has left. */
export function toResponse(exchange: Exchange, { status, body, webSocket }: Reply): Response {
  const { replyHeaders } = exchange;
  const content = Array.isArray(body) && body.every(isPresent) ? concat(body.map(asBytes)) : body;
  if (content !== null && !(content instanceof ReadableStream)) {
    replyHeaders['content-type'] ??= 'application/json; charset=utf-8';
    if (Array.isArray(content) || content.length >= MIN_COMPRESSED_BYTES) {
      // The runtime compresses a body that is labelled so.
      const encoding = preferred(acceptedEncodings(exchange.request) ?? '', ['gzip', 'br']);
      if (encoding) replyHeaders['content-encoding'] = encoding;
    }
  }
  const isStreamed = Array.isArray(content);
  const sent = isStreamed ? stream(exchange, status, content) : content;
  if (!isStreamed) exchange.finish(status);
  const headers = Object.assign({}, DEFAULT_HEADERS, replyHeaders, exchange.traceHeaders());
  return new Response(sent, { status, headers, webSocket });
}

/** Finishes the exchange with a handler's own Response. Its headers stay, beside those of CORS and the trace. */
export function adoptResponse(exchange: Exchange, response: Response): Response {
  const { headers } = response;
  const { vary, ...defaults } = DEFAULT_HEADERS;
  headers.append('vary', vary);
  for (const [name, value] of Object.entries(defaults)) if (!headers.has(name)) headers.set(name, value);
  for (const [name, value] of Object.entries({ ...exchange.replyHeaders, ...exchange.traceHeaders() }))
    headers.set(name, value);
  exchange.finish(response.status);
  return response;
}

/** Cloudflare and `wrangler dev` put their own value in the header, and keep the client's aside. */
function acceptedEncodings({ cf, headers }: Request): string | null {
  return (
    (cf as IncomingRequestCfProperties | undefined)?.clientAcceptEncoding ?? headers.get('accept-encoding')
  );
}

function stream(exchange: Exchange, status: number, parts: BodyPart[]): ReadableStream {
  const { readable, writable } = new IdentityTransformStream();
  const writer = writable.getWriter();
  const hungUp = () => {
    throw callerGone();
  };

  const pump = async () => {
    try {
      // Nobody reads the body of a reply to HEAD, so a write would wait forever.
      for (const part of exchange.method === 'HEAD' ? [] : parts) {
        if (isPresent(part)) await writer.write(asBytes(part)).catch(hungUp);
        else for await (const chunk of part) await writer.write(chunk).catch(hungUp);
      }
      await writer.close().catch(hungUp);
    } catch (thrown) {
      const error = GatewayError.from(thrown);
      exchange.trace.record(error);
      // The status has left already. Only a broken connection tells the caller that the body is incomplete.
      writer.abort(error).catch(() => {});
    } finally {
      await Promise.all(parts.map((part) => isPresent(part) || part[Symbol.asyncIterator]().return?.()));
      exchange.finish(status);
    }
  };

  exchange.waitUntil(pump());
  return readable;
}

function isPresent(part: BodyPart): part is string | Uint8Array {
  return typeof part === 'string' || part instanceof Uint8Array;
}

function asBytes(part: string | Uint8Array): Uint8Array {
  return typeof part === 'string' ? toBytes(part) : part;
}
