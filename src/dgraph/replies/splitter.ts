import { concat } from '../../base/bytes.ts';
import { MalformedReply, type Members, readHead, readTail, splitWhole } from './envelope.ts';

// Replies are read into buffers that the isolate reuses, because allocating them sets off full garbage collections.
// Only this file knows of that. What it returns is a copy, or a chunk of a stream, which lasts until the next one.

interface ChunkSource {
  /** Undefined at the end. */
  read(): Promise<Uint8Array | undefined>;
  /** Gives up a chunk's memory, which any request may then read into. Nothing may still point into it. */
  release(chunk: Uint8Array): void;
}

interface SplitLimits {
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
// A read costs more than its bytes do. The first takes all of a reply that is not streamed.
const [FIRST_READ_BYTES, LATER_READ_BYTES] = [257 * 1024, 512 * 1024];
const MAX_SPARES_OF_A_SIZE = 12;

const spares = new Map([FIRST_READ_BYTES, LATER_READ_BYTES].map((size) => [size, [] as ArrayBuffer[]]));

export function chunksOf(response: Response, bufferBytes: number): ChunkSource {
  const declared = response.headers.has('content-encoding') ? null : response.headers.get('content-length');
  // Asking for `body` makes the runtime build a stream object, which a reply that is read whole can do without.
  const body = declared !== null && Number(declared) <= bufferBytes ? null : response.body;
  let isOver = false;
  if (!body) {
    const read = async () => {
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
    if (readHead(chunks[0] as Uint8Array)?.dataStart === undefined) chunks = [join(chunks, source)];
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
  return splitWhole(join(chunks, source), tailBytes);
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

  // Only the tail is joined: a chunk is too large to copy for its last few bytes.
  const [oldest, ...later] = held as [Uint8Array, ...Uint8Array[]];
  const surelyData = Math.max(0, heldBytes - tailBytes - 1);
  const rest = concat([oldest.slice(surelyData), ...later]);
  const { members, dataEnd } = readTail(rest, 1);
  yield oldest.subarray(0, surelyData + dataEnd);
  if (surelyData + dataEnd > oldest.length) yield rest.subarray(oldest.length - surelyData, dataEnd);
  for (const chunk of held) source.release(chunk);
  return members;
}

/** A chunk in a larger buffer is in one that the source reuses. */
const isOwn = (chunk: Uint8Array) => chunk.length === chunk.buffer.byteLength;

/** The chunks in memory of their own. */
function join(chunks: Uint8Array[], source: ChunkSource): Uint8Array {
  const only = chunks.length === 1 ? chunks[0] : undefined;
  if (only && isOwn(only)) return only;
  const joined = only?.slice() ?? concat(chunks);
  for (const chunk of chunks) source.release(chunk);
  return joined;
}
