import { PerSecondCap } from '../base/per-second-cap.ts';

// Traces that were turned away longer ago would be counted at the wrong time.
const MEMORY_MS = 3000;

/** A cap on traces, in which those that pass stand in for those that were just turned away. */
export class SampleCap {
  readonly #perSecond: number;
  readonly #cap: PerSecondCap;
  #turnedAway = 0;
  #lastTurnedAwayAt = 0;
  #instalment = 0;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
    this.#cap = new PerSecondCap(perSecond);
  }

  /** The chance that a trace had to pass, or 0 if it did not. */
  take(): number {
    if (this.#turnedAway > 0 && Date.now() - this.#lastTurnedAwayAt > MEMORY_MS) this.#turnedAway = 0;
    if (!this.#cap.take()) {
      this.#lastTurnedAwayAt = Date.now();
      // Spread over a second's worth, so that no single trace decides a percentile.
      this.#instalment = ++this.#turnedAway / this.#perSecond;
      return 0;
    }
    const others = Math.min(this.#instalment, this.#turnedAway);
    this.#turnedAway -= others;
    return 1 / (1 + others);
  }
}
