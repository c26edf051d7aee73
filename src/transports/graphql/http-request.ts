import { GatewayError, quoted } from '../../base/errors.ts';
import { parseCallerJson } from '../../base/json.ts';
import { readBody } from '../http/body.ts';
import { decodeText } from '../http/charset.ts';
import type { Exchange } from '../http/exchange.ts';
import { isJson, parseMediaType } from '../http/negotiation.ts';
import { paramsInUrl } from './params.ts';

/** The unchecked parameters of a GET or POST: one request's, or an array of them. */
export async function readRawParams(exchange: Exchange, maxBytes: number): Promise<unknown> {
  if (exchange.method !== 'POST') return paramsInUrl(exchange.url);

  const { essence, charset } = parseMediaType(exchange.request.headers.get('content-type'));
  const isDocument = essence === 'application/graphql';
  if (isDocument || isJson(essence)) {
    const text = decodeText(await readBody(exchange, maxBytes, 'MAX_BODY_BYTES'), charset);
    return isDocument ? { ...paramsInUrl(exchange.url), query: text } : parseCallerJson(text, 'The body');
  }
  // A browser sends the other ordinary types across sites without a preflight, and with the user's cookies.
  const found = essence ? `is ${quoted(essence)}` : 'is missing';
  const message = `The Content-Type ${found}. Send application/json or application/graphql.`;
  throw new GatewayError('UNSUPPORTED_MEDIA_TYPE', message);
}
