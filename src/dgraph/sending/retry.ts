import type { DgraphFailure } from '../errors/failure.ts';

const BACKOFF_MS = { first: 25, most: 1000 };
const BUDGET = { most: 20, earnedPerOperation: 0.1 };
const MAX_CONFLICT_ATTEMPTS = 10;

/** A transient failure of an operation that is safe to send again. */
export interface FailedAttempt {
  failure: DgraphFailure;
  /** Conflicts and other failures are counted apart. */
  attempts: number;
  alphaCount: number;
  /** Whether a healthy Alpha has not been tried yet. */
  canFailOver: boolean;
}

/** Decides whether to try again, and after how long. One for each isolate, since the budget is shared. */
export class RetryPolicy {
  #budget = BUDGET.most;

  countOperation(): void {
    this.#budget = Math.min(BUDGET.most, this.#budget + BUDGET.earnedPerOperation);
  }

  /** Milliseconds to wait, or undefined to give up. */
  delayAfter({ failure, attempts, alphaCount, canFailOver }: FailedAttempt): number | undefined {
    // Neither of these is an outage, so they don't draw on the budget.
    if (failure.kind === 'conflict') return attempts < MAX_CONFLICT_ATTEMPTS ? backoff(attempts) : undefined;
    if (failure.kind === 'staleLogin') return attempts <= alphaCount ? 0 : undefined;
    // Moving to another Alpha adds no load to the one that failed.
    if (canFailOver) return 0;

    const isHopeless = failure.kind === 'noSchema' || failure.kind === 'garbled';
    // A probe can't see an election in another group, so only the deadline and the budget end these retries.
    const hasTriedEnough = failure.kind !== 'degraded' && attempts > alphaCount * 2;
    if (isHopeless || hasTriedEnough || this.#budget < 1) return undefined;
    this.#budget--;
    return backoff(attempts);
  }
}

export function backoff(attempts: number): number {
  const ceiling = Math.min(BACKOFF_MS.most, BACKOFF_MS.first * 2 ** attempts);
  return ceiling * (0.25 + 0.75 * Math.random());
}
