import { toBytes } from '../base/bytes.ts';
import type { ResponseCache } from '../cache/response-cache.ts';
import type { Call } from '../call.ts';
import type { DgraphClient } from '../dgraph/sending/client.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Result } from '../graphql/result.ts';

/** The last step. */
export class Execution {
  readonly #dgraph: DgraphClient;
  readonly #cache: ResponseCache | undefined;

  constructor(dgraph: DgraphClient, cache: ResponseCache | undefined) {
    this.#dgraph = dgraph;
    this.#cache = cache;
  }

  /** Runs a checked query or mutation: from the cache if it has a rule, otherwise in Dgraph. */
  async run(operation: Operation, call: Call, parent = call.trace.root): Promise<Result> {
    const cache = this.#cache;
    if (operation.language === 'graphql' && operation.rootFields.size === 0)
      return { errors: [], data: toBytes('{}') };

    if (operation.type === 'mutation') {
      // A write runs to its end without its caller: stopping it halfway would leave its outcome unknown.
      const write = this.#dgraph.send(operation, call, { parent }).then(async (result) => {
        await cache?.invalidate(operation, result, call, parent);
        return result;
      });
      call.waitUntil(write);
      return write;
    }
    if (cache && operation.cache) return cache.read(operation, operation.cache, call, parent);
    return this.#dgraph.send(operation, call, { parent, signal: call.signal });
  }
}
