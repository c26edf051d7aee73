import { toBytes, toText } from '../../base/bytes.ts';
import { GatewayError, quoted } from '../../base/errors.ts';
import { isRecord, parseCallerJson } from '../../base/json.ts';
import { inflated, readSentBody } from '../http/body.ts';
import { decodeText } from '../http/charset.ts';
import type { Cors } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import { parseForm, type TextFields } from '../http/form.ts';
import { isJson, parseMediaType } from '../http/negotiation.ts';

export interface Body {
  json?: Record<string, unknown>;
  form?: TextFields;
}

/** The bytes as they came. Undefined for a method that has no body. */
export async function readRouteBody(
  exchange: Exchange,
  maxBytes: number,
  cors: Cors,
): Promise<Uint8Array | undefined> {
  const { headers, method } = exchange;
  if (method === 'GET' || method === 'HEAD') return undefined;
  // Any page can make a browser send a POST that isn't JSON, cookies included.
  if (!isJson(parseMediaType(headers.get('content-type')).essence)) cors.requireListedOrigin(exchange);
  return readSentBody(exchange, maxBytes, 'MAX_BODY_BYTES');
}

export async function parseRouteBody(
  sent: Uint8Array | undefined,
  exchange: Exchange,
  maxBytes: number,
): Promise<Body> {
  if (!sent) return {};
  const contentType = exchange.headers.get('content-type');
  const { essence, charset } = parseMediaType(contentType);
  const bytes = inflated(sent, exchange, maxBytes, 'MAX_BODY_BYTES');
  if (bytes.length === 0) return {};
  if (essence === 'multipart/form-data') return { form: await parseMultipart(bytes, contentType ?? '') };
  if (essence === 'application/x-www-form-urlencoded')
    return { form: parseFormBody(decodeText(bytes, charset), charset) };
  if (!isJson(essence)) {
    const found = essence ? `is ${quoted(essence)}` : 'is missing';
    throw new GatewayError(
      'UNSUPPORTED_MEDIA_TYPE',
      `The Content-Type ${found}. Send application/json or a form.`,
    );
  }

  const json = parseCallerJson(decodeText(bytes, charset), 'The body');
  if (!isRecord(json)) throw new GatewayError('BAD_REQUEST', 'The body must be a JSON object.');
  return { json };
}

function parseFormBody(text: string, charset: string | undefined): TextFields {
  if (/^\s*[{[]/.test(text)) {
    throw new GatewayError(
      'BAD_REQUEST',
      'The form looks like JSON. Send JSON with Content-Type: application/json.',
    );
  }
  // A form that was saved to a file ends with a newline, which is no part of its last value.
  return parseForm(text.replace(/\r?\n$/, ''), charset);
}

async function parseMultipart(bytes: Uint8Array, contentType: string): Promise<TextFields> {
  const form = await new Response(bytes, { headers: { 'content-type': contentType } })
    .formData()
    .catch(() => {
      throw new GatewayError(
        'BAD_REQUEST',
        'The multipart body is malformed, or its Content-Type has no boundary.',
      );
    });
  const fields = [...form].map(([name, value]): TextFields[number] => {
    if (typeof value === 'string') return [name, value];
    throw new GatewayError(
      'BAD_INPUT',
      `The part ${quoted(name)} is a file. This route takes fields, not files.`,
    );
  });
  // The runtime reads every part as UTF-8, and puts "�" for what isn't.
  const damaged = fields.find(([, value]) => value.includes('\ufffd'));
  if (damaged && toBytes(toText(bytes)).length !== bytes.length) {
    throw new GatewayError('BAD_REQUEST', `The part ${quoted(damaged[0])} is not valid UTF-8.`);
  }
  return fields;
}
