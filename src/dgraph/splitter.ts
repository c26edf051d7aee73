import { concat } from '../base/bytes.ts';
import type { ChunkSource } from './chunks.ts';
import { MalformedReply, type Members, readHead, readTail, splitWhole } from './envelope.ts';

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
  if (surelyData > 0) yield oldest.subarray(0, surelyData);
  const rest = join([oldest.subarray(surelyData), ...later], source);
  const { members, dataEnd } = readTail(rest, 1);
  yield rest.subarray(0, dataEnd);
  return members;
}

/** The chunks in memory of their own. A single one is copied only if its buffer is larger, and so one to reuse. */
function join(chunks: Uint8Array[], source: ChunkSource): Uint8Array {
  const [first] = chunks;
  if (chunks.length === 1 && first?.length === first?.buffer.byteLength) return first as Uint8Array;
  const joined = chunks.length === 1 ? (first as Uint8Array).slice() : concat(chunks);
  for (const chunk of chunks) source.release(chunk);
  return joined;
}
