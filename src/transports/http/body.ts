import { brotliDecompressSync, gunzipSync, inflateRawSync, inflateSync } from 'node:zlib';
import { concat } from '../../base/bytes.ts';
import { GatewayError, quoted } from '../../base/errors.ts';

// Not DecompressionStream: it has no brotli, and inflates each chunk whole before anyone can count it.
const INFLATERS = new Map<string, typeof gunzipSync>([
  ['gzip', gunzipSync],
  ['x-gzip', gunzipSync],
  ['br', brotliDecompressSync],
  // Some clients leave out the zlib wrapper that "deflate" calls for.
  ['deflate', (bytes, options) => (hasZlibHeader(bytes) ? inflateSync : inflateRawSync)(bytes, options)],
]);

/** Reads and inflates a request's body. Neither form may exceed the limit, which `setting` names. */
export async function readBody(request: Request, limit: number, setting: string): Promise<Uint8Array> {
  const tooLarge = () =>
    new GatewayError('BODY_TOO_LARGE', `The body is larger than ${limit} bytes (${setting}).`);
  const encoding = request.headers.get('content-encoding')?.trim().toLowerCase() || 'identity';
  const inflate = INFLATERS.get(encoding);
  if (!inflate && encoding !== 'identity') {
    const message = `The Content-Encoding ${quoted(encoding)} is not supported. Use one of gzip, deflate and br.`;
    throw new GatewayError('UNSUPPORTED_MEDIA_TYPE', message);
  }

  const declared = request.headers.get('content-length');
  if (Number(declared) > limit) throw tooLarge();
  let bytes: Uint8Array | undefined;
  try {
    // The runtime holds a body to its declared length, unless chunking overrides that.
    const isBounded = declared && !request.headers.has('transfer-encoding');
    bytes = isBounded ? new Uint8Array(await request.arrayBuffer()) : await readAtMost(request, limit);
  } catch {
    throw new GatewayError('BAD_REQUEST', 'The body was cut off.');
  }
  if (!bytes || bytes.length > limit) throw tooLarge();
  if (!inflate) return bytes;
  try {
    return inflate(bytes, { maxOutputLength: limit });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge();
    throw new GatewayError(
      'BAD_REQUEST',
      `The body is not valid ${encoding}, which Content-Encoding says it is.`,
    );
  }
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
