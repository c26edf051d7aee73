import { concat, sha256, toBytes, toText } from '../base/bytes.ts';
import { GatewayError } from '../base/errors.ts';
import { liveResults, type Watch } from '../dgraph/live-query.ts';
import type { Operation } from '../graphql/operation.ts';
import { isStreamed, type Result, toEnvelope } from '../graphql/result.ts';
import type { Call } from '../transports/http/exchange.ts';
import { execute } from './execute.ts';

/** A result that is all there, as a socket's message or an event must be. */
export interface WholeResult extends Result {
  data?: Uint8Array;
}

export const isLive = ({ type, rootFields }: Operation) => type === 'subscription' && rootFields.size > 0;

/**
 * What a client is sent for an operation: one result, or one for each change. A result without `data` is the
 * last. Throws when the client should connect again.
 */
export async function* resultsOf(
  operation: Operation,
  call: Call,
  watch: Watch,
): AsyncGenerator<WholeResult, void> {
  if (!isLive(operation)) return yield await whole(await execute(operation, call), call);

  let previous: string | undefined;
  for await (const arriving of liveResults(operation, call, watch)) {
    const result = await whole(arriving, call);
    if (!result.data) return yield result;
    const current = await sha256(concat([toBytes(JSON.stringify(result.errors)), result.data]));
    if (current !== previous) yield result;
    previous = current;
  }
}

export function refusal(error: GatewayError, { trace }: Call): WholeResult {
  trace.record(error);
  return { errors: [error.toEntry(trace.id)], failure: error };
}

/** A GraphQL response, with `data` as Dgraph wrote it. */
export function toJson(result: WholeResult): string {
  return toEnvelope(result)
    .map((part) => (typeof part === 'string' ? part : toText(part as Uint8Array)))
    .join('');
}

/** Says in a line why a connection ends, where its protocol has no place for an error. */
export function farewell({ code, message }: GatewayError): string {
  return `${code}: ${message}`;
}

export function slowReader(): GatewayError {
  return new GatewayError('RECONNECT_REQUIRED', 'The client reads too slowly (SUBSCRIPTION_BUFFER_BYTES).');
}

async function whole(result: Result, call: Call): Promise<WholeResult> {
  const limit = call.runtime.config.SUBSCRIPTION_BUFFER_BYTES;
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
