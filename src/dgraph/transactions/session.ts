import { toText } from '../../base/bytes.ts';
import { GatewayError } from '../../base/errors.ts';
import { parseBigInts } from '../../base/json.ts';
import type { Call } from '../../call.ts';
import { type Result, wholeData } from '../../graphql/result.ts';
import type { Span } from '../../tracing/span.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { type DgraphRequest, dqlRequest } from '../request.ts';
import type { Course, DgraphClient } from '../sending/client.ts';

/** What Dgraph says about the transaction in each reply. */
interface TxnContext {
  start_ts?: number | bigint;
  hash?: string;
  keys?: string[];
  preds?: string[];
}

/** One transaction in Dgraph's protocol. All its calls go to one Alpha, and none of them is sent twice. */
export class Session {
  /** The failure of Dgraph that has ended it. */
  failure: DgraphFailure | undefined;
  mayHaveCommitted = false;
  readonly #course: Course;
  readonly #client: DgraphClient;
  readonly #call: Call;
  readonly #span: Span;
  readonly #keys = new Set<string>();
  readonly #predicates = new Set<string>();
  #identity = '';
  #state: 'reading' | 'writing' | 'ended' = 'reading';

  constructor(client: DgraphClient, call: Call, span: Span, course: Course) {
    this.#client = client;
    this.#call = call;
    this.#span = span;
    this.#course = course;
  }

  get hasWritten(): boolean {
    return this.#state === 'writing';
  }

  /** Sends a query or a mutation, whose `path` has no query string yet, and returns its data. */
  async send<Data>(request: DgraphRequest): Promise<Data> {
    if (request.type === 'mutation') this.#state = 'writing';
    const result = await this.#exchange({
      ...request,
      path: `${request.path}?${this.#identity}`,
    });
    const data = await wholeData(result);
    const { extensions } = result;
    const { txn } = (extensions ? parseBigInts(toText(extensions)) : {}) as { txn?: TxnContext };
    if (!txn?.start_ts) this.#fail(new DgraphFailure('garbled', 'none', 'it names no transaction'));
    // Under ACL, Dgraph takes a timestamp only with its hash.
    this.#identity = String(new URLSearchParams({ startTs: String(txn.start_ts), hash: txn.hash ?? '' }));
    for (const key of txn.keys ?? []) this.#keys.add(key);
    for (const predicate of txn.preds ?? []) this.#predicates.add(predicate);
    return data as Data;
  }

  async commit(lockKeys: string[]): Promise<void> {
    const keys = [...this.#keys, ...lockKeys];
    const body = JSON.stringify({ keys, preds: [...this.#predicates] });
    this.#state = 'ended';
    try {
      await this.#exchange(this.#ending('commit', body));
      this.mayHaveCommitted = true;
    } finally {
      this.mayHaveCommitted ||= this.failure?.write === 'unknown';
    }
  }

  /** Only frees Dgraph's memory sooner: it ends an abandoned transaction itself after five minutes. */
  discard(): void {
    const mayHelp = !this.failure?.isTransient || this.failure.kind === 'conflict';
    const isWanted = this.hasWritten && this.#identity && mayHelp && !this.#call.invocation.isNearlySpent;
    this.#state = 'ended';
    if (!isWanted) return;
    const request = this.#ending('abort', '');
    // The next try may have chosen its own Alpha by the time this is sent.
    this.#call.waitUntil(this.#client.sendOnce(request, this.#call, this.#span, { ...this.#course }));
  }

  #ending(type: 'commit' | 'abort', body: string): DgraphRequest {
    const path = `/commit?${this.#identity}&abort=${type === 'abort'}`;
    return dqlRequest({ type, label: type, path, body, maskedText: () => type });
  }

  async #exchange(request: DgraphRequest): Promise<Result> {
    const { result, failure } = await this.#client.sendOnce(request, this.#call, this.#span, this.#course);
    if (failure || !result) this.#fail(failure as DgraphFailure);
    // Dgraph's own words may repeat a value that the handler has kept from its caller.
    if (result.errors.length > 0) throw new GatewayError('BAD_INPUT', 'Dgraph refused one of the values.');
    return result;
  }

  #fail(failure: DgraphFailure): never {
    this.failure = failure;
    // Until the commit, nothing can have been applied.
    throw failure.toError(this.#state === 'ended');
  }
}
