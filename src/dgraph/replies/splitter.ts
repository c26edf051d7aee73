import { concat } from '../../base/bytes.ts';
import type { ChunkSource } from './chunks.ts';
import { MalformedReply, type Members, readHead, readTail, splitWhole } from './envelope.ts';

export interface SplitLimits {
  /** A reply beyond this size is streamed. */
  bufferBytes: number;
  /** The most that can follow `data`. This much of a stream is held back until its end. */
  tailBytes: number;
  /** Whether `data` may stay in the source's memory, to spare a copy. */
  mayLend?: boolean;
}

export interface SplitReply extends Members {
  /** In place of `data` when the reply is streamed. It returns the members that followed. */
  stream?: AsyncGenerator<Uint8Array, Members>;
  /** Set when `data` is lent. It gives the memory back, after which `data` must not be read. */
  release?: () => void;
}

// Errors come first and must be read whole to be masked.
const MAX_HEAD_BYTES = 16 * 1024 * 1024;

/** Splits a reply into its members without parsing `data` or holding much of it. */
export async function splitReply(
  source: ChunkSource,
  { bufferBytes, tailBytes, mayLend }: SplitLimits,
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
  const [only, second] = chunks;
  if (!mayLend || !only || second || isOwn(only)) return splitWhole(join(chunks, source), tailBytes);
  const { errors, data, extensions } = splitWhole(only, tailBytes);
  return {
    errors: errors?.slice(),
    data,
    extensions: extensions?.slice(),
    release: () => source.release(only),
  };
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
