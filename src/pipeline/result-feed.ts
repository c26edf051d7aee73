import { concat, sha256, toBytes, toText } from '../base/bytes.ts';
import type { ConnectionBuffer } from '../base/connection-buffer.ts';
import { GatewayError } from '../base/errors.ts';
import type { Call } from '../call.ts';
import type { LiveQueries } from '../dgraph/live/queries.ts';
import type { Operation } from '../graphql/operation.ts';
import { isStreamed, type Result, toEnvelope } from '../graphql/result.ts';
import type { Execution } from './execute.ts';

/** A result that is all there, as a socket's message or an event must be. */
export interface WholeResult extends Result {
  data?: Uint8Array;
}

export const isLive = ({ type, rootFields }: Operation) => type === 'subscription' && rootFields.size > 0;

/** What the operations of one socket or event stream share. */
export interface Connection {
  /** How many more times its subscriptions may read. */
  polls: number;
  readonly buffer: ConnectionBuffer;
}

/**
 * Runs operations for the transports that push messages. Results are handed to callbacks, because a suspended
 * generator would keep each subscription's last one in memory.
 */
export class ResultFeed {
  readonly #execution: Execution;
  readonly #live: LiveQueries;

  constructor(execution: Execution, live: LiveQueries) {
    this.#execution = execution;
    this.#live = live;
  }

  /**
   * Sends an operation's one result, or one for each change. A result without `data` is the last. Throws when
   * the client should connect again.
   */
  async run(
    operation: Operation,
    call: Call,
    { signal, connection }: { signal: AbortSignal; connection: Connection },
    send: (result: WholeResult) => void,
  ): Promise<void> {
    const { buffer } = connection;
    if (!isLive(operation)) {
      const result = await whole(await this.#execution.run(operation, call), call, buffer, signal).catch(
        (error) => {
          if (!(error instanceof GatewayError) || error.code !== 'RECONNECT_REQUIRED') throw error;
          // A client that is told to connect again would also send the operation again.
          return tooLarge(call, buffer);
        },
      );
      return send(result);
    }

    let previous: string | undefined;
    const deliver = async (arriving: Result) => {
      const result = await whole(arriving, call, buffer, signal);
      const { errors, data } = result;
      const current = data && (await sha256(concat([toBytes(JSON.stringify(errors)), data])));
      if (!data || current !== previous) send(result);
      previous = current;
      return data !== undefined && !signal.aborted;
    };
    await this.#live.watch(operation, call, { signal, budget: connection, deliver });
  }
}

async function whole(
  result: Result,
  call: Call,
  buffer: ConnectionBuffer,
  signal: AbortSignal,
): Promise<WholeResult> {
  if (!result.data) return { ...result, data: undefined };
  const data = isStreamed(result.data)
    ? await buffer.gather(result.data, call.invocation, signal)
    : result.data;
  return data && data.length <= buffer.largestResult ? { ...result, data } : tooLarge(call, buffer);
}

function tooLarge(call: Call, { limit }: ConnectionBuffer): WholeResult {
  const message = `The operation ran, but its result does not fit into ${limit} bytes (SUBSCRIPTION_BUFFER_BYTES).`;
  return refusal(new GatewayError('RESULT_TOO_LARGE', message), call);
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
