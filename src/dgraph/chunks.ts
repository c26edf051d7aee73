export interface ChunkSource {
  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined>;
  /** Gives up a chunk's memory, which any request may then read into. Nothing may still point into it. */
  release(chunk: Uint8Array): void;
}

// A read costs more than its bytes do, so the reads of a long reply grow.
const READ_SIZES = [16 * 1024, 128 * 1024, 512 * 1024];
const LAST_READ_BYTES = 1024;
const MAX_SPARES_OF_A_SIZE = 16;

// Allocating buffers this large is what sets off full garbage collections.
const spares = new Map(READ_SIZES.map((size) => [size, [] as ArrayBuffer[]]));

export function chunksOf(response: Response, bufferBytes: number): ChunkSource {
  const declared = response.headers.has('content-encoding') ? null : response.headers.get('content-length');
  if (!response.body || (declared !== null && Number(declared) <= bufferBytes)) {
    return {
      read: async () => (response.bodyUsed || !response.body ? undefined : response.bytes()),
      release() {},
    };
  }

  const reader = response.body.getReader({ mode: 'byob' });
  let reads = 0;
  let wasShort = false;
  return {
    async read() {
      // After a short read, the next one only confirms the end.
      const size = wasShort
        ? LAST_READ_BYTES
        : (READ_SIZES[Math.min(reads++, READ_SIZES.length - 1)] as number);
      const { value } = await reader.readAtLeast(
        size,
        new Uint8Array(spares.get(size)?.pop() ?? new ArrayBuffer(size)),
      );
      wasShort = value?.length !== size;
      return value?.length ? value : undefined;
    },
    release({ buffer }) {
      const alike = spares.get(buffer.byteLength);
      if (alike && alike.length < MAX_SPARES_OF_A_SIZE) alike.push(buffer as ArrayBuffer);
    },
  };
}
