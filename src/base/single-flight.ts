import type { Invocation } from './invocation.ts';
import { withTimeout } from './timeout.ts';

export interface Background {
  readonly invocation: Invocation;
  /** Keeps work alive after the reply, or after the caller has hung up. */
  waitUntil(work: Promise<unknown>): void;
}

/**
 * Lets concurrent requests share one piece of work. Its result must be plain data: workerd forbids using
 * another request's streams. The runtime may also drop the leader's work without settling it, so everyone
 * waits on a timer of their own, and a flight that has outlived its limit is replaced.
 */
export class SingleFlight<Value> {
  readonly #flights = new Map<string, { result: Promise<Value>; expires: number }>();
  readonly #limitMs: number;
  readonly #timedOut: () => Error;

  constructor(limitMs: number, timedOut: () => Error) {
    this.#limitMs = limitMs;
    this.#timedOut = timedOut;
  }

  async run(background: Background, work: () => Promise<Value>, key = '', waitMs = Infinity): Promise<Value> {
    const now = Date.now();
    let flight = this.#flights.get(key);
    if (!flight || flight.expires <= now) {
      flight = { result: work(), expires: now + this.#limitMs };
      this.#flights.set(key, flight);
      const land = () => this.#flights.get(key) === flight && this.#flights.delete(key);
      background.waitUntil(flight.result.then(land, land));
    }

    return withTimeout(flight.result, Math.min(waitMs, flight.expires - now), this.#timedOut);
  }
}
