import { concat, toText } from '../../base/bytes.ts';
import { type ErrorEntry, GatewayError } from '../../base/errors.ts';
import { parseExact } from '../../base/json.ts';
import { MIB } from '../../base/lru.ts';
import type { Input } from '../api/types.ts';
import { isStreamed, type Result } from '../result.ts';

// An answer is in memory several times over while it is joined, and an isolate has 128 MB.
const MAX_BYTES = 4 * MIB;

/** Bounds what the operations with resolvers of one request hold, since their replies can't be streamed. */
export class Room {
  /** The characters of the resolvers' answers. Many references to one node make more of those than Dgraph has sent. */
  answered = 0;
  #received = 0;

  /** The data and all the errors of one of Dgraph's replies. It stops reading when they don't fit. */
  async parse(result: Result): Promise<{ data: Input | null; errors: Result['errors'] }> {
    const { data } = result;
    const chunks: Uint8Array[] = [];
    for await (const chunk of isStreamed(data) ? data : data ? [data] : []) {
      this.#receive(chunk.length);
      // A stream reuses the memory of its chunks.
      chunks.push(chunk.slice());
    }
    const errors = [...result.errors, ...(result.lateErrors ?? [])];
    for (const { message, path } of errors) this.#receive(sizeOfError(message, path));
    return { data: data ? (parseExact(toText(concat(chunks))) as Input | null) : null, errors };
  }

  #receive(bytes: number): void {
    this.#received += bytes;
    refuseIfTooLarge(this.#received);
  }
}

/** Its code, its place and the trace's id are much the same for all. */
export const sizeOfError = (text: string, path: ErrorEntry['path']) =>
  text.length + String(path).length + 200;

export function refuseIfTooLarge(size: number): void {
  if (size <= MAX_BYTES) return;
  const message = `The results of a request with resolvers can have ${MAX_BYTES / MIB} MiB at most.`;
  throw new GatewayError('RESULT_TOO_LARGE', message);
}
