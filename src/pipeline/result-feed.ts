import { concat, sha256, toBytes, toText } from '../base/bytes.ts';
import { GatewayError } from '../base/errors.ts';
import type { SubscriptionSettings } from '../config/subscription-settings.ts';
import type { Call } from '../dgraph/call.ts';
import type { LiveQueries, Watch } from '../dgraph/live-query.ts';
import type { Operation } from '../graphql/operation.ts';
import { isStreamed, type Result, toEnvelope } from '../graphql/result.ts';
import type { Execution } from './execute.ts';

/** A result that is all there, as a socket's message or an event must be. */
export interface WholeResult extends Result {
  data?: Uint8Array;
}

export const isLive = ({ type, rootFields }: Operation) => type === 'subscription' && rootFields.size > 0;

/** Runs operations for the transports that push messages. */
export class ResultFeed {
  readonly #maxBytes: number;
  readonly #execution: Execution;
  readonly #live: LiveQueries;

  constructor(settings: SubscriptionSettings, execution: Execution, live: LiveQueries) {
    this.#maxBytes = settings.SUBSCRIPTION_BUFFER_BYTES;
    this.#execution = execution;
    this.#live = live;
  }

  /**
   * What a client is sent for an operation: one result, or one for each change. A result without `data` is the
   * last. Throws when the client should connect again.
   */
  async *resultsOf(operation: Operation, call: Call, watch: Watch): AsyncGenerator<WholeResult, void> {
    if (!isLive(operation)) return yield await this.#whole(await this.#execution.run(operation, call), call);

    let previous: string | undefined;
    for await (const arriving of this.#live.results(operation, call, watch)) {
      const result = await this.#whole(arriving, call);
      if (!result.data) return yield result;
      const current = await sha256(concat([toBytes(JSON.stringify(result.errors)), result.data]));
      if (current !== previous) yield result;
      previous = current;
    }
  }

  async #whole(result: Result, call: Call): Promise<WholeResult> {
    const limit = this.#maxBytes;
    const { data } = result;
    if (!data) return { ...result, data };

    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of isStreamed(data) ? data : [data]) {
      size += chunk.length;
      if (size > limit) {
        const message = `The operation ran, but its result is larger than ${limit} bytes (SUBSCRIPTION_BUFFER_BYTES).`;
        return refusal(new GatewayError('RESULT_TOO_LARGE', message), call);
      }
      // A stream reuses a chunk's memory.
      chunks.push(chunk === data ? chunk : chunk.slice());
    }
    return { ...result, data: concat(chunks) };
  }
}

export function refusal(error: GatewayError, { trace }: Call): WholeResult {
  trace.record(error);
  return { errors: [error.toEntry(trace.id)], error };
}

/** A GraphQL response, with `data` as Dgraph wrote it. */
export function toJson(result: WholeResult): string {
  return toEnvelope(result)
    .map((part) => (typeof part === 'string' ? part : toText(part as Uint8Array)))
    .join('');
}

/** Says in a line why a connection ends, where its protocol has no place for an error. */
export function closeReason({ code, message }: GatewayError): string {
  return `${code}: ${message}`;
}

export function slowReader(): GatewayError {
  return new GatewayError('RECONNECT_REQUIRED', 'The client reads too slowly (SUBSCRIPTION_BUFFER_BYTES).');
}
