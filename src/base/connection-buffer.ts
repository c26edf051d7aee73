import { concat } from './bytes.ts';
import { GatewayError } from './errors.ts';
import type { Invocation } from './invocation.ts';

// A socket has no event for having drained.
const LOOK_FOR_ROOM_MS = 20;
const MAX_WAIT_FOR_ROOM_MS = 30_000;

export function slowReader(): GatewayError {
  return new GatewayError('RECONNECT_REQUIRED', 'The client reads too slowly (SUBSCRIPTION_BUFFER_BYTES).');
}

/** The one bound on what a connection holds: messages that came in, a result that is arriving, and those not sent yet. */
export class ConnectionBuffer {
  readonly limit: number;
  readonly #unsentBytes: () => number;
  #heldBytes = 0;
  #lastGathering: Promise<unknown> = Promise.resolve();

  constructor(limit: number, unsentBytes: () => number) {
    this.limit = limit;
    this.#unsentBytes = unsentBytes;
  }

  get isOverfull(): boolean {
    return this.#room < 0;
  }

  get #room(): number {
    return this.limit - this.#heldBytes - this.#unsentBytes();
  }

  hold(bytes: number): void {
    this.#heldBytes += bytes;
  }

  release(bytes: number): void {
    this.#heldBytes -= bytes;
  }

  /**
   * Reads a stream whole, or returns undefined if it is larger than the limit. Streams take turns, and each is
   * read only as fast as the client makes room. Throws if the client makes none.
   */
  gather(
    stream: AsyncIterable<Uint8Array>,
    invocation: Invocation,
    signal: AbortSignal,
  ): Promise<Uint8Array | undefined> {
    // A stream that waits has its first chunks in memory, so few may be waiting.
    const resumeCalls = invocation.holdBackCall();
    const gathering = this.#lastGathering.then(() => this.#read(stream, signal));
    this.#lastGathering = gathering.then(resumeCalls, resumeCalls);
    return gathering;
  }

  async #read(stream: AsyncIterable<Uint8Array>, signal: AbortSignal): Promise<Uint8Array | undefined> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    try {
      for await (const chunk of stream) {
        if (size + chunk.length > this.limit) return undefined;
        const giveUpAt = Date.now() + MAX_WAIT_FOR_ROOM_MS;
        while (this.#room < chunk.length) {
          if (Date.now() > giveUpAt) throw slowReader();
          await scheduler.wait(LOOK_FOR_ROOM_MS, { signal });
        }
        size += chunk.length;
        this.hold(chunk.length);
        // A stream reuses a chunk's memory.
        chunks.push(chunk.slice());
      }
      return concat(chunks);
    } finally {
      this.release(size);
    }
  }
}
