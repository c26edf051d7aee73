import type { Chunks } from '../../base/bytes.ts';

// A read costs more than its bytes do. The first takes all of a reply that is not streamed.
const [FIRST_READ_BYTES, LATER_READ_BYTES] = [257 * 1024, 512 * 1024];

/** A reply's body, in few and large chunks. */
export async function* chunksOf(response: Response, bufferBytes: number): Chunks {
  const declared = response.headers.has('content-encoding') ? null : response.headers.get('content-length');
  // Asking for `body` makes the runtime build a stream object, which a reply that is read whole can do without.
  const body = declared !== null && Number(declared) <= bufferBytes ? null : response.body;
  if (!body) return yield await response.bytes();

  const reader = body.getReader({ mode: 'byob' });
  for (let size = FIRST_READ_BYTES; ; size = LATER_READ_BYTES) {
    const { value } = await reader.readAtLeast(size, new Uint8Array(size));
    // Only the end makes a read come back short. A broken connection rejects it.
    if (value?.length === size) yield value;
    else return value?.length ? yield value.slice() : undefined;
  }
}
