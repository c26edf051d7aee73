import { type Chunks, concat } from '../../base/bytes.ts';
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
export async function splitReply(body: Chunks, { bufferBytes, tailBytes }: SplitLimits): Promise<SplitReply> {
  const source = body[Symbol.asyncIterator]();
  let chunks: Uint8Array[] = [];
  let size = 0;
  let nextLook = bufferBytes;
  for (let read = await source.next(); !read.done; read = await source.next()) {
    chunks.push(read.value);
    size += read.value.length;
    if (size <= nextLook) continue;

    // Unless there are many errors, the head is within the first chunk and nothing needs joining.
    if (readHead(chunks[0] as Uint8Array)?.dataStart === undefined) chunks = [concat(chunks)];
    const [first, ...later] = chunks as [Uint8Array, ...Uint8Array[]];
    const head = readHead(first);
    if (head?.dataStart !== undefined) {
      const held = [first.subarray(head.dataStart), ...later];
      return { ...head.members, stream: streamData(source, held, tailBytes) };
    }
    if (size > MAX_HEAD_BYTES) throw new MalformedReply();
    // Doubling keeps the repeated looks linear.
    nextLook = Math.min(size * 2, MAX_HEAD_BYTES);
  }
  return splitWhole(concat(chunks), tailBytes);
}

async function* streamData(
  source: AsyncIterator<Uint8Array>,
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
    }
    const { done, value } = await source.next();
    if (done) break;
    held.push(value);
    heldBytes += value.length;
  }

  // Only the tail is joined: a chunk is too large to copy for its last few bytes.
  const [oldest, ...later] = held as [Uint8Array, ...Uint8Array[]];
  const surelyData = Math.max(0, heldBytes - tailBytes - 1);
  const rest = concat([oldest.slice(surelyData), ...later]);
  const { members, dataEnd } = readTail(rest, 1);
  yield oldest.subarray(0, surelyData + dataEnd);
  if (surelyData + dataEnd > oldest.length) yield rest.subarray(oldest.length - surelyData, dataEnd);
  return members;
}
