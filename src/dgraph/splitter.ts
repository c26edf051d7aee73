import { concat } from '../bytes.ts';
import { MalformedReply, type Members, readHead, readTail, splitWhole } from './envelope.ts';

export interface ChunkSource {
  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined>;
  /** Offers a chunk's memory for a later read. */
  release(chunk: Uint8Array): void;
}

export interface SplitLimits {
  /** A reply beyond this size is streamed. */
  bufferBytes: number;
  /** The most that can follow `data`. This much of a stream is held back until its end. */
  tailBytes: number;
}

export interface SplitReply extends Members {
  /** In place of `data` when the reply is streamed. It returns the members that followed. */
  stream?: AsyncGenerator<Uint8Array, Members>;
}

// Errors come first and must be read whole to be masked.
const MAX_HEAD_BYTES = 16 * 1024 * 1024;

/** Splits a reply into its members without parsing `data` or holding much of it. */
export async function splitReply(
  source: ChunkSource,
  { bufferBytes, tailBytes }: SplitLimits,
): Promise<SplitReply> {
  let chunks: Uint8Array[] = [];
  let size = 0;
  let nextLook = bufferBytes;
  for (let chunk = await source.read(); chunk; chunk = await source.read()) {
    chunks.push(chunk);
    size += chunk.length;
    if (size <= nextLook) continue;

    // Unless there are many errors, the head is within the first chunk and nothing needs joining.
    if (readHead(chunks[0] as Uint8Array)?.dataStart === undefined) chunks = [concat(chunks)];
    const [first, ...later] = chunks as [Uint8Array, ...Uint8Array[]];
    const head = readHead(first);
    if (head?.dataStart !== undefined) {
      // A copy, because the source reuses the memory that the head was read into.
      const { members } = readHead(first.slice(0, head.dataStart + 1)) ?? head;
      return {
        ...members,
        stream: streamData(source, [first.subarray(head.dataStart), ...later], tailBytes),
      };
    }
    if (size > MAX_HEAD_BYTES) throw new MalformedReply();
    // Doubling keeps the repeated looks linear.
    nextLook = Math.min(size * 2, MAX_HEAD_BYTES);
  }
  return splitWhole(concat(chunks), tailBytes);
}

async function* streamData(
  source: ChunkSource,
  held: Uint8Array[],
  tailBytes: number,
): AsyncGenerator<Uint8Array, Members> {
  let heldBytes = held.reduce((total, chunk) => total + chunk.length, 0);
  for (;;) {
    let oldest = held[0] as Uint8Array;
    for (; heldBytes - oldest.length > tailBytes; oldest = held[0] as Uint8Array) {
      held.shift();
      heldBytes -= oldest.length;
      yield oldest;
      source.release(oldest);
    }
    const chunk = await source.read();
    if (!chunk) break;
    held.push(chunk);
    heldBytes += chunk.length;
  }

  const rest = concat(held);
  const { members, dataEnd } = readTail(rest, Math.max(1, rest.length - tailBytes));
  yield rest.subarray(0, dataEnd);
  return members;
}

const FIRST_CHUNK_BYTES = 16 * 1024;
const CHUNK_BYTES = 128 * 1024;

/** Reads a response in few, large pieces: each read costs more than its bytes do. */
export function chunksOf(response: Response, bufferBytes: number): ChunkSource {
  const declared = response.headers.has('content-encoding') ? null : response.headers.get('content-length');
  if (!response.body || (declared !== null && Number(declared) <= bufferBytes)) {
    return {
      read: async () => (response.bodyUsed || !response.body ? undefined : response.bytes()),
      release() {},
    };
  }

  const reader = response.body.getReader({ mode: 'byob' });
  const spare: ArrayBuffer[] = [];
  let size = FIRST_CHUNK_BYTES;
  return {
    async read() {
      const view = new Uint8Array(spare.pop() ?? new ArrayBuffer(size));
      const wanted = view.length;
      const { value } = await reader.readAtLeast(wanted, view);
      // After a short read, the next one only confirms the end.
      size = value?.length === wanted ? CHUNK_BYTES : 1024;
      return value?.length ? value : undefined;
    },
    release({ buffer }) {
      if (buffer.byteLength === CHUNK_BYTES) spare.push(buffer as ArrayBuffer);
    },
  };
}
