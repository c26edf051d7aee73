export interface ChunkSource {
  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined> | undefined;
  /** Gives up a chunk's memory, which any request may then read into. Nothing may still point into it. */
  release(chunk: Uint8Array): void;
}

// A read costs more than its bytes do. The first takes all of a reply that is not streamed.
const [FIRST_READ_BYTES, LATER_READ_BYTES] = [257 * 1024, 512 * 1024];
const MAX_SPARES_OF_A_SIZE = 12;

// Allocating buffers this large is what sets off full garbage collections.
const spares = new Map([FIRST_READ_BYTES, LATER_READ_BYTES].map((size) => [size, [] as ArrayBuffer[]]));

export function chunksOf(response: Response, bufferBytes: number): ChunkSource {
  const declared = response.headers.has('content-encoding') ? null : response.headers.get('content-length');
  // Asking for `body` makes the runtime build a stream object, which a reply that is read whole can do without.
  const body = declared !== null && Number(declared) <= bufferBytes ? null : response.body;
  let isOver = false;
  if (!body) {
    const read = () => {
      if (isOver) return undefined;
      isOver = true;
      return response.bytes();
    };
    return { read, release() {} };
  }

  const reader = body.getReader({ mode: 'byob' });
  let size = FIRST_READ_BYTES;
  return {
    async read() {
      if (isOver) return undefined;
      const { value } = await reader.readAtLeast(
        size,
        new Uint8Array(spares.get(size)?.pop() ?? new ArrayBuffer(size)),
      );
      // Only the end makes a read come back short. A broken connection rejects it.
      isOver = value?.length !== size;
      size = LATER_READ_BYTES;
      return value?.length ? value : undefined;
    },
    release({ buffer }) {
      const alike = spares.get(buffer.byteLength);
      if (alike && alike.length < MAX_SPARES_OF_A_SIZE) alike.push(buffer as ArrayBuffer);
    },
  };
}
