import { concat } from './bytes.ts';
import { GatewayError } from './errors.ts';
import type { Invocation } from './invocation.ts';

// A socket has no event for having drained.
const LOOK_FOR_ROOM_MS = 20;
const MAX_WAIT_FOR_ROOM_MS = 30_000;

export function slowReader(): GatewayError {
  return new GatewayError('RECONNECT_REQUIRED', 'The client reads too slowly (SUBSCRIPTION_BUFFER_BYTES).');
}

/**
 * The one bound on what a connection holds: messages that came in, the operations that run, a result that is
 * arriving, and those not sent yet.
 */
export class ConnectionBuffer {
  readonly limit: number;
  readonly #unsentBytes: () => number;
  readonly #keptBy = new Map<object, number>();
  #keptBytes = 0;
  #heldBytes = 0;
  #lastGathering: Promise<unknown> = Promise.resolve();

  constructor(limit: number, unsentBytes: () => number) {
    this.limit = limit;
    this.#unsentBytes = unsentBytes;
  }

  get isOverfull(): boolean {
    return this.#room < 0;
  }

  /** What the running operations leave, however fast the client reads. */
  get largestResult(): number {
    return this.limit - this.#keptBytes;
  }

  get #room(): number {
    return this.largestResult - this.#heldBytes - this.#unsentBytes();
  }

  /** Counts what an operation keeps until `letGo`. Together they get half of the room, but one alone is never refused. */
  keep(operation: object, bytes: number): void {
    const own = this.#keptBy.get(operation) ?? 0;
    const left = Math.floor(this.limit / 2) - this.#keptBytes;
    if (bytes > left && this.#keptBytes > own) {
      const message = `The connection's running operations would take more than half of ${this.limit} bytes (SUBSCRIPTION_BUFFER_BYTES), so this one was not sent.`;
      throw new GatewayError('CONNECTION_BUSY', message);
    }
    this.#keptBy.set(operation, own + Math.min(bytes, left));
    this.#keptBytes += Math.min(bytes, left);
  }

  letGo(operation: object): void {
    this.#keptBytes -= this.#keptBy.get(operation) ?? 0;
    this.#keptBy.delete(operation);
  }

  hold(bytes: number): void {
    this.#heldBytes += bytes;
  }

  release(bytes: number): void {
    this.#heldBytes -= bytes;
  }

  /**
   * Reads a stream whole, or returns undefined if it is larger than a result may be. Streams take turns, and each is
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
        if (size + chunk.length > this.largestResult) return undefined;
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
