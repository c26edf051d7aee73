import { toBytes } from '../base/bytes.ts';
import type { ResponseCache } from '../cache/response-cache.ts';
import type { Call } from '../call.ts';
import type { CacheRule } from '../config/cache-rule.ts';
import { type DgraphRequest, graphqlRequest } from '../dgraph/request.ts';
import type { DgraphClient, SendOptions } from '../dgraph/sending/client.ts';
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

  /** Runs a checked query or mutation. By default, a read ends when its caller hangs up. */
  async run(
    operation: Operation,
    call: Call,
    options: SendOptions = { parent: call.trace.root, signal: call.signal },
  ): Promise<Result> {
    if (operation.rootFields.size === 0) return { errors: [], data: toBytes('{}') };
    if (operation.resolution) return operation.resolution.run(options.signal);
    const request = graphqlRequest(operation);
    if (operation.type !== 'mutation') return this.read(request, operation.cache, call, options);

    // A write runs to its end without its caller: stopping it halfway would leave its outcome unknown.
    const write = this.#dgraph.send(request, call, { ...options, signal: undefined }).then(async (result) => {
      await this.#cache?.invalidate(request, result, call, options.parent);
      return result;
    });
    call.waitUntil(write);
    return write;
  }

  /** From the cache if there is a rule, and otherwise from Dgraph. */
  read(
    request: DgraphRequest,
    rule: CacheRule | undefined,
    call: Call,
    options: SendOptions = { parent: call.trace.root, signal: call.signal },
  ): Promise<Result> {
    if (this.#cache && rule) return this.#cache.read(request, rule, call, options.parent);
    return this.#dgraph.send(request, call, options);
  }
}
