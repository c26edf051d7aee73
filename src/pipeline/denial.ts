import { GatewayError } from '../base/errors.ts';
import type { Call } from '../call.ts';
import { canBeDenied, silentNulls } from '../dgraph/errors/denials.ts';
import type { Operation } from '../graphql/operation.ts';
import { isStreamed, type Result } from '../graphql/result.ts';

/** Turns the null of a write that `@auth` has denied into an error, for those who would take it for a success. */
export function withDenial(result: Result, operation: Operation, { trace }: Call): Result {
  if (result.error || isStreamed(result.data)) return result;
  const denied = silentNulls(operation, result.data, result.errors).find((write) =>
    canBeDenied(write, operation),
  );
  if (!denied) return result;
  const { key, name } = denied.selection;
  const error = new GatewayError('FORBIDDEN', `An @auth rule has denied ${name} to this caller.`);
  // The writes before it have been applied, so their data stays.
  const data = denied === operation.reading.writes[0] ? undefined : result.data;
  return { errors: [{ ...error.toEntry(trace.id), path: [key] }], data, error };
}
