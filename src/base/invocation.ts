import { GatewayError } from './errors.ts';

// https://developers.cloudflare.com/workers/platform/limits/
const MAX_CONNECTIONS = 6;
const MAX_CACHE_CALLS = 1000;
const SUBREQUESTS = { free: 50, paid: 10_000 };
const REFUSAL = /^Too many (subrequests|API requests)/;

// Calls to Dgraph and reports to Sentry may both hang, and must leave a connection for a probe.
const MAX_CALLS = 4;
const MAX_REPORTS = 1;
const MAX_QUEUED_REPORTS = 64;
/** What is kept back for the operations that are running, with their invalidations and reports. */
const RESERVE = { share: 0.1, least: 10 };

/** An operation's call to Dgraph, an envelope for Sentry, the Cache API, or a probe, login or download. */
type Kind = 'call' | 'report' | 'cache' | 'control';

// A Worker can't ask for its limit, so the isolate learns a lower one from a refusal. It forgets it again,
// because the app's own code may have made subrequests that we didn't count.
const LEARNED_FOR_MS = 5 * 60_000;
let learned = { limit: SUBREQUESTS.paid, until: 0 };

/**
 * What the platform counts and limits as one: an HTTP request, or a socket with all its operations. Its
 * subrequests wait here for a connection, since in the platform's own queue their timers would be running.
 */
export class Invocation {
  #subrequests = 0;
  #cacheCalls = 0;
  #isSpent = false;
  #connections = 0;
  #calls = 0;
  #reports = 0;
  readonly #queue = new Set<{ kind: Kind; admit(): void }>();

  /** Whether the platform has refused a subrequest, as it will every later one. */
  get isSpent(): boolean {
    return this.#isSpent;
  }

  /** Whether what is left should go to the operations that have begun. */
  get isNearlySpent(): boolean {
    const limit = Date.now() < learned.until ? learned.limit : SUBREQUESTS.paid;
    return this.#isSpent || isNear(this.#subrequests, limit) || isNear(this.#cacheCalls, MAX_CACHE_CALLS);
  }

  /** Whether a call to Dgraph would have to wait. */
  get isBusy(): boolean {
    return !this.#hasRoomFor('call');
  }

  /** Starts a subrequest once a connection is free. Any timer for it belongs inside `start`. */
  async subrequest<Value>(kind: Kind, start: () => Promise<Value>): Promise<Value> {
    await this.enter(kind);
    try {
      if (kind === 'cache') this.#cacheCalls++;
      this.count();
      return await start();
    } catch (thrown) {
      throw this.explainOwn(thrown);
    } finally {
      this.leave(kind);
    }
  }

  /** Takes a connection, until `leave`. `signal` can end the wait for it. */
  async enter(kind: Kind, signal?: AbortSignal): Promise<void> {
    if (this.#hasRoomFor(kind)) this.#take(kind, 1);
    else await this.#wait(kind, signal);
  }

  leave(kind: Kind): void {
    this.#take(kind, -1);
    this.#admit();
  }

  /** Counts as a call to Dgraph, without its connection, until the function that it returns is called. */
  holdBackCall(): () => void {
    this.#calls++;
    return () => {
      this.#calls--;
      this.#admit();
    };
  }

  /** Counts a subrequest on a connection that `enter` gave. */
  count(): void {
    this.#subrequests++;
  }

  /** Turns the platform's refusal of a subrequest into our error, and returns anything else as it is. */
  explain(thrown: unknown): unknown {
    if (!refusedKind(thrown)) return thrown;
    this.#isSpent = true;
    return tooManySubrequests();
  }

  /** Like `explain`, for what one of the counted subrequests threw. Only that can show the limit. */
  explainOwn(thrown: unknown): unknown {
    // Calls to the cache, and to the app's storage, have a limit of their own.
    const isOfTotal = refusedKind(thrown) === 'subrequests' && this.#cacheCalls <= MAX_CACHE_CALLS;
    // No plan allows fewer than the Free one, so an earlier refusal is the doing of the app's code.
    if (isOfTotal && !this.#isSpent && isNear(this.#subrequests, SUBREQUESTS.free)) {
      const limit = Math.max(SUBREQUESTS.free, this.#subrequests - 1);
      learned = { limit, until: Date.now() + LEARNED_FOR_MS };
    }
    return this.explain(thrown);
  }

  /** For work that swallows errors, and must not take a refused subrequest for news about its target. */
  throwIfSpent(): void {
    if (this.#isSpent) throw tooManySubrequests();
  }

  #hasRoomFor(kind: Kind): boolean {
    if (this.#connections >= MAX_CONNECTIONS) return false;
    return kind === 'call' ? this.#calls < MAX_CALLS : kind !== 'report' || this.#reports < MAX_REPORTS;
  }

  #take(kind: Kind, connections: 1 | -1): void {
    this.#connections += connections;
    if (kind === 'call') this.#calls += connections;
    else if (kind === 'report') this.#reports += connections;
  }

  #admit(): void {
    for (const waiter of this.#queue) {
      if (!this.#hasRoomFor(waiter.kind)) continue;
      this.#queue.delete(waiter);
      this.#take(waiter.kind, 1);
      waiter.admit();
    }
  }

  #wait(kind: Kind, signal: AbortSignal | undefined): Promise<void> {
    const queue = this.#queue;
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      if (kind === 'report' && [...queue].filter((other) => other.kind === kind).length >= MAX_QUEUED_REPORTS)
        throw new Error('Too many reports are waiting.');
      const giveUp = () => {
        queue.delete(waiter);
        reject(signal?.reason);
      };
      const waiter = {
        kind,
        admit() {
          signal?.removeEventListener('abort', giveUp);
          resolve();
        },
      };
      signal?.addEventListener('abort', giveUp);
      queue.add(waiter);
    });
  }
}

function refusedKind(thrown: unknown): string | undefined {
  // A remote one comes from a bound Worker, which may have passed our request on before it ran out.
  return thrown instanceof Error && !('remote' in thrown) ? REFUSAL.exec(thrown.message)?.[1] : undefined;
}

function isNear(used: number, limit: number): boolean {
  return used >= limit - Math.max(RESERVE.least, limit * RESERVE.share);
}

function tooManySubrequests(): GatewayError {
  const message = 'The request has used up the subrequests that Cloudflare allows it. Nothing was applied.';
  return new GatewayError('TOO_MANY_SUBREQUESTS', message);
}
