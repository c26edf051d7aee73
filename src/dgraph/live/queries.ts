import { type ErrorCode, GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Result } from '../../graphql/result.ts';
import { Span } from '../../tracing/span.ts';
import type { Tracer } from '../../tracing/tracer.ts';
import type { Members } from '../replies/envelope.ts';
import { graphqlRequest } from '../request.ts';
import type { DgraphClient } from '../sending/client.ts';
import { toLiveRequest } from './request.ts';
import type { Ending, LiveSettings, LiveSockets } from './sockets.ts';

// Cloudflare allows a connection so many subrequests, and asking for a socket is one.
const POLLS_BETWEEN_SOCKET_TRIES = 30;
const MAY_PASS = new Set<ErrorCode>([
  'DGRAPH_UNREACHABLE',
  'DGRAPH_TIMEOUT',
  'DGRAPH_BAD_REPLY',
  'DGRAPH_OVERLOADED',
  'DGRAPH_UNAVAILABLE',
  'DGRAPH_NO_SCHEMA',
]);

/** Whether a subscription that meets this error is worth another try. */
export const isOutage = ({ code }: GatewayError) => MAY_PASS.has(code);

interface Watch {
  signal: AbortSignal;
  /** Shared by the subscriptions of one connection. */
  budget: { polls: number };
  /** Resolves to whether more results are wanted. */
  deliver(result: Result): Promise<boolean>;
}

/** Keeps subscriptions up to date. */
export class LiveQueries {
  readonly #settings: LiveSettings;
  readonly #client: DgraphClient;
  readonly #sockets: LiveSockets;
  readonly #tracer: Tracer;

  constructor(settings: LiveSettings, client: DgraphClient, sockets: LiveSockets, tracer: Tracer) {
    this.#settings = settings;
    this.#client = client;
    this.#sockets = sockets;
    this.#tracer = tracer;
  }

  /**
   * Delivers the results of a subscription, of which the same may come twice. Throws when the client should
   * connect again.
   *
   * Each round begins with an ordinary read, since Dgraph runs a subscription sent over HTTP as a query. That
   * brings failover, proper errors and spans, and keeps a document that panics away from the socket, where
   * Dgraph doesn't trap the panic. Updates then come from the socket, or else from the next round.
   */
  async watch(first: Operation, call: Call, { signal, budget, deliver }: Watch): Promise<void> {
    const { trace } = call;
    const settings = this.#settings;
    trace.root.set({ 'graphql.subscription.polled': !toLiveRequest(first) });
    let operation = first;
    let parent = trace.root;
    let failingSince: number | undefined;
    let pollsUntilSocket = 0;
    let ending: Ending | undefined;
    let endedAt: number | undefined;

    const renewAndSend = async (): Promise<Result> => {
      try {
        // Dgraph ends its subscriptions when the schema changes.
        operation = (await first.renew?.(endedAt)) ?? first;
      } catch (error) {
        if (!(error instanceof GatewayError) || call.invocation.isSpent) throw error;
        trace.record(error);
        return { errors: [error.toEntry(trace.id)], error };
      }
      return this.#client.send(graphqlRequest(operation), call, {
        parent,
        signal,
        hasLostAlpha: ending === 'broken',
      });
    };
    const read = async () => {
      const askedAt = Date.now();
      const result = await renewAndSend();
      const { data, error } = result;
      // The token has run out on the way, and a new connection brings a new one.
      if (error?.code === 'INVALID_CREDENTIALS') throw error;
      // What once worked may work again, whatever the failure.
      if (!data && error?.isFailure && (parent !== trace.root || isOutage(error))) {
        failingSince ??= askedAt;
        if (Date.now() - failingSince >= settings.DGRAPH_TIMEOUT_MS) throw error;
        return 'withErrors';
      }
      failingSince = undefined;
      if (!(await deliver(result))) return 'last';
      // The start is over. Later reads report their failures, but add no spans to a trace for hours.
      parent = new Span(trace.root.op, trace.root.name, trace.root.id, () => {}, Date.now());
      return result.errors.length === 0 ? 'clean' : 'withErrors';
    };
    const deliverPushed = async ({ data, extensions }: Members) => {
      pollsUntilSocket = 0;
      // The read of the next round meets any refusal again, and reports it.
      const renewed = await (first.renew?.() ?? Promise.resolve(first)).catch(() => undefined);
      if (renewed?.text !== operation.text || !(await this.#client.maySend(graphqlRequest(renewed), call)))
        return 'over';
      const result = { errors: [], data, extensions: settings.KEEP_EXTENSIONS ? extensions : undefined };
      return (await deliver(result)) ? undefined : 'unwanted';
    };

    for (;;) {
      const answer = await read();
      if (answer === 'last') return;
      // Reports go one at a time, and updates must not wait for them.
      call.waitUntil(this.#tracer.flush(trace));

      ending = undefined;
      // Dgraph's socket refuses a subscription whose result has errors.
      if (answer === 'clean' && pollsUntilSocket-- <= 0) {
        pollsUntilSocket = POLLS_BETWEEN_SOCKET_TRIES;
        const request = toLiveRequest(operation);
        ending = request && (await this.#sockets.relay(request, call, signal, deliverPushed));
        if (ending === 'unwanted') return;
      }
      endedAt = ending && Date.now();

      // The spread keeps the subscribers of a restarted Alpha from all coming back at once.
      await scheduler.wait(settings.SUBSCRIPTION_POLL_MS * (0.75 + Math.random() / 2), { signal });
      if (call.invocation.isNearlySpent) throw outOfSubrequests();
      if (budget.polls-- <= 0) {
        const message = 'The connection has used up its polls (SUBSCRIPTION_MAX_POLLS).';
        throw new GatewayError('RECONNECT_REQUIRED', message);
      }
    }
  }
}

export function outOfSubrequests(): GatewayError {
  return new GatewayError('RECONNECT_REQUIRED', "The connection has used up Cloudflare's subrequests.");
}
