import type { IncomingMessage } from 'node:http';
import * as zlib from 'node:zlib';

const MAX_BYTES = 20 * 1024 * 1024;

const DECODERS = new Map<string, (bytes: Buffer, options: { maxOutputLength: number }) => Buffer>([
  ['identity', (bytes) => bytes],
  ['gzip', zlib.gunzipSync],
  ['deflate', zlib.inflateSync],
  ['br', zlib.brotliDecompressSync],
  ['zstd', zlib.zstdDecompressSync],
]);

/** The decompressed body. The cap holds both before and after decompression. */
export async function readBody(request: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    // Reading on lets the sender see the refusal.
    if (size <= MAX_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BYTES) throw new RangeError(`The envelope is larger than ${MAX_BYTES} bytes.`);

  const bytes = Buffer.concat(chunks);
  // A tunnel may pass compressed bytes on without their header.
  const encoding =
    request.headers['content-encoding'] ?? (bytes[0] === 0x1f && bytes[1] === 0x8b ? 'gzip' : 'identity');
  const decode = DECODERS.get(encoding.toLowerCase());
  if (!decode) throw new Error(`Content-Encoding must be one of ${[...DECODERS.keys()].join(', ')}.`);
  return decode(bytes, { maxOutputLength: MAX_BYTES });
}
