import { GatewayError, quoted } from '../errors.ts';
import { readBody } from '../http/body.ts';
import { decodeText } from '../http/charset.ts';
import { requireListedOrigin } from '../http/cors.ts';
import type { Exchange } from '../http/exchange.ts';
import { isJson, parseMediaType } from '../http/negotiation.ts';
import { isRecord, parseCallerJson } from '../json.ts';

export type TextFields = Iterable<[name: string, value: string]>;

export interface Body {
  json?: Record<string, unknown>;
  form?: TextFields;
}

export async function readRouteBody(exchange: Exchange): Promise<Body> {
  const { request, method, runtime } = exchange;
  if (method === 'GET' || method === 'HEAD') return {};
  const contentType = request.headers.get('content-type');
  const { essence, charset } = parseMediaType(contentType);
  // Any page can make a browser send a POST that isn't JSON, cookies included.
  if (!isJson(essence)) requireListedOrigin(exchange);

  const bytes = await readBody(request, runtime.config.MAX_BODY_BYTES, 'MAX_BODY_BYTES');
  if (bytes.length === 0) return {};
  if (essence === 'multipart/form-data') return { form: await parseMultipart(bytes, contentType ?? '') };
  if (essence === 'application/x-www-form-urlencoded')
    return { form: parseForm(decodeText(bytes, charset), charset) };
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

/** Unlike URLSearchParams, this refuses escapes in another encoding instead of storing "�" in their place. */
export function parseForm(text: string, charset?: string): TextFields {
  if (/^\s*[{[]/.test(text)) {
    throw new GatewayError(
      'BAD_REQUEST',
      'The form looks like JSON. Send JSON with Content-Type: application/json.',
    );
  }
  const decoder = () => new TextDecoder(charset ?? 'utf-8', { fatal: true, ignoreBOM: true });
  const decode = (part: string) =>
    part
      .replaceAll('+', ' ')
      .replace(/(%[\da-f]{2})+/gi, (run) => decoder().decode(Uint8Array.fromHex(run.replaceAll('%', ''))));
  // A form that was saved to a file ends with a newline, which is no part of its last value.
  const pairs = text.replace(/\r?\n$/, '').split('&');
  return pairs.filter(Boolean).map((pair) => {
    const [name = ''] = pair.split('=', 1);
    try {
      return [decode(name), decode(pair.slice(name.length + 1))];
    } catch {
      throw new GatewayError('BAD_REQUEST', `The field ${quoted(name)} is not valid ${charset ?? 'UTF-8'}.`);
    }
  });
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
  return [...form].map(([name, value]) => {
    if (typeof value === 'string') return [name, value];
    throw new GatewayError(
      'BAD_INPUT',
      `The part ${quoted(name)} is a file. This route takes fields, not files.`,
    );
  });
}
