import { toBytes } from '../base/bytes.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Result } from '../graphql/result.ts';
import type { Call } from '../transports/http/exchange.ts';

/** Runs a checked query or mutation: from the cache if it has a rule, otherwise in Dgraph. */
export async function execute(operation: Operation, call: Call, parent = call.trace.root): Promise<Result> {
  const { dgraph, cache } = call.runtime;
  if (operation.language === 'graphql' && operation.rootFields.size === 0)
    return { errors: [], data: toBytes('{}') };

  if (operation.type === 'mutation') {
    // A write runs to its end without its caller: stopping it halfway would leave its outcome unknown.
    const write = dgraph.send(operation, call, { parent }).then(async (result) => {
      if (mayHaveWritten(result, operation)) await cache?.invalidate(parent);
      return result;
    });
    call.waitUntil(write);
    return write;
  }
  if (cache && operation.cache) return cache.read(operation, operation.cache, call, parent);
  return dgraph.send(operation, call, { parent, signal: call.request.signal });
}

/** A mutation that Dgraph refused outright must not let its caller empty the cache. */
function mayHaveWritten({ data, failure }: Result, { rootFields }: Operation): boolean {
  if (data) return true;
  // A failure drops data that is all null, and an earlier custom field may have written and returned null.
  return failure !== undefined && (failure.code === 'MUTATION_OUTCOME_UNKNOWN' || rootFields.size > 1);
}
