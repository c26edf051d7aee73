import type { Invocation } from './invocation.ts';
import { withTimeout } from './timeout.ts';

export interface Background {
  readonly invocation: Invocation;
  /** Keeps work alive after the reply, or after the caller has hung up. */
  waitUntil(work: Promise<unknown>): void;
}

interface Flight<Value> {
  result: Promise<Value>;
  expires: number;
  leader: Invocation;
  /** Whether it may be waiting behind its leader's other calls, which must hold up nobody else. */
  isPrivate: boolean;
  /** Set by the leader, and so never if the leader was killed. */
  hasLanded: boolean;
}

/**
 * Lets concurrent requests share one piece of work. Its result must be plain data: workerd forbids using
 * another request's streams. If the request that leads is killed or runs out of subrequests, one of those who
 * wait does the work again. The runtime may also drop the leader's work without settling it, so everyone waits
 * on a timer of their own, and a flight that has outlived its limit is replaced.
 */
export class SingleFlight<Value> {
  readonly #flights = new Map<string, Flight<Value>>();
  readonly #limitMs: number;
  readonly #timedOut: () => Error;

  constructor(limitMs: number, timedOut: () => Error) {
    this.#limitMs = limitMs;
    this.#timedOut = timedOut;
  }

  async run(background: Background, work: () => Promise<Value>, key = '', waitMs = Infinity): Promise<Value> {
    const { invocation } = background;
    const deadline = Date.now() + waitMs;
    let isLate = false;
    const timedOut = () => {
      isLate = true;
      return this.#timedOut();
    };
    for (;;) {
      const flight = this.#joinable(key, invocation) ?? this.#start(key, background, work);
      try {
        return await withTimeout(flight.result, Math.min(deadline, flight.expires) - Date.now(), timedOut);
      } catch (error) {
        const isLeadersOwn = !flight.hasLanded || flight.leader.isSpent;
        if (isLate || flight.leader === invocation || !isLeadersOwn) throw error;
        this.#forget(key, flight);
      }
    }
  }

  #joinable(key: string, invocation: Invocation): Flight<Value> | undefined {
    const flight = this.#flights.get(key);
    if (!flight || flight.expires <= Date.now()) return undefined;
    return !flight.isPrivate || flight.leader === invocation ? flight : undefined;
  }

  #start(key: string, background: Background, work: () => Promise<Value>): Flight<Value> {
    const leader = background.invocation;
    const isPrivate = leader.isBusy;
    // The wait for a connection may take as long as the work.
    const expires = Date.now() + this.#limitMs * (isPrivate ? 2 : 1);
    const flight = { result: work(), expires, leader, isPrivate, hasLanded: false };
    this.#dropExpired();
    // Deleted first, so that the oldest flights stay at the front.
    this.#flights.delete(key);
    this.#flights.set(key, flight);
    const land = () => {
      flight.hasLanded = true;
      this.#forget(key, flight);
    };
    background.waitUntil(flight.result.then(land, land));
    return flight;
  }

  /** The flight of a killed leader never lands, and its key may never be asked for again. */
  #dropExpired(): void {
    for (const [key, { expires }] of this.#flights) {
      if (expires > Date.now()) return;
      this.#flights.delete(key);
    }
  }

  #forget(key: string, flight: Flight<Value>): void {
    if (this.#flights.get(key) === flight) this.#flights.delete(key);
  }
}
