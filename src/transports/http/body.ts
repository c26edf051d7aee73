import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync } from 'node:zlib';
import { concat } from '../../base/bytes.ts';
import { GatewayError, quoted } from '../../base/errors.ts';
import type { Exchange } from './exchange.ts';

// Not DecompressionStream: it has no brotli, and inflates each chunk whole before anyone can count it.
const INFLATERS = new Map<string, typeof gunzipSync>([
  ['gzip', gunzipSync],
  ['x-gzip', gunzipSync],
  ['br', brotliDecompressSync],
  // Some clients leave out the zlib wrapper that "deflate" calls for.
  ['deflate', (bytes, options) => (hasZlibHeader(bytes) ? inflateSync : inflateRawSync)(bytes, options)],
]);

/** Reads and inflates a request's body. Neither form may exceed the limit, which `setting` names. */
export async function readBody(exchange: Exchange, limit: number, setting: string): Promise<Uint8Array> {
  return inflated(await readSentBody(exchange, limit, setting), exchange, limit, setting);
}

/** The bytes as they came. */
export async function readSentBody(exchange: Exchange, limit: number, setting: string): Promise<Uint8Array> {
  const { request } = exchange;
  const declared = request.headers.get('content-length');
  if (Number(declared) > limit) throw tooLarge(limit, setting);
  const bytes = request.bodyUsed
    ? await readAgain(exchange, declared)
    : await readFirst(request, declared, limit);
  if (!bytes || bytes.length > limit) throw tooLarge(limit, setting);
  return bytes;
}

export function inflated(
  bytes: Uint8Array,
  { headers }: Exchange,
  limit: number,
  setting: string,
): Uint8Array {
  const encoding = headers.get('content-encoding')?.trim().toLowerCase() || 'identity';
  if (encoding === 'identity') return bytes;
  const inflate = INFLATERS.get(encoding);
  if (!inflate) {
    const message = `The Content-Encoding ${quoted(encoding)} is not supported. Use one of gzip, deflate and br.`;
    throw new GatewayError('UNSUPPORTED_MEDIA_TYPE', message);
  }
  try {
    return inflate(bytes, { maxOutputLength: limit });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(limit, setting);
    throw new GatewayError(
      'BAD_REQUEST',
      `The body is not valid ${encoding}, which Content-Encoding says it is.`,
    );
  }
}

function tooLarge(limit: number, setting: string): GatewayError {
  return new GatewayError('BODY_TOO_LARGE', `The body is larger than ${limit} bytes (${setting}).`);
}

async function readFirst(
  request: Request,
  declared: string | null,
  limit: number,
): Promise<Uint8Array | undefined> {
  try {
    // The runtime holds a body to its declared length, unless chunking overrides that.
    const isBounded = declared && !request.headers.has('transfer-encoding');
    return isBounded ? new Uint8Array(await request.arrayBuffer()) : await readAtMost(request, limit);
  } catch {
    throw new GatewayError('BAD_REQUEST', 'The body was cut off.');
  }
}

/** Hono may have kept the body as text, in which bytes that are not UTF-8 have changed. */
async function readAgain(exchange: Exchange, declared: string | null): Promise<Uint8Array> {
  const kept = await exchange.keptBody().catch(() => undefined);
  if (kept && (!declared || kept.byteLength === Number(declared))) return new Uint8Array(kept);
  throw new GatewayError(
    'BAD_REQUEST',
    'Middleware in front of the gateway has read the body, and its bytes are gone. Have it read c.req.raw.clone().',
  );
}

async function readAtMost(request: Request, limit: number): Promise<Uint8Array | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return concat(chunks);
}

function hasZlibHeader([method = 0, flags = 0]: Uint8Array): boolean {
  return (method & 0x0f) === 8 && (method * 256 + flags) % 31 === 0;
}
