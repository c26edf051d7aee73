import { detached } from '../../base/detached.ts';
import type { Probes } from '../cluster/probes.ts';
import { DgraphFailure, type FailureKind } from '../errors/failure.ts';
import { commits, type DgraphRequest } from '../request.ts';
import type { AttemptResult, Job } from './attempt.ts';

const HOLD_MS = 60_000;
const MAX_HELD = 100;
/** How an Alpha's death looks, directly or through a proxy. */
const LOSSES = new Set<FailureKind>(['unreachable', 'cutOff', 'notReady']);

/**
 * Keeps failover from carrying a read that crashes Alphas to all of them. A dead Alpha looks like a dying one, so
 * after its first lost call a read is sent only where a probe has just been answered, and a second loss counts
 * only if the same probe fails afterwards.
 */
export class DeadlyReads {
  readonly #probes: Probes;
  readonly #held = new Map<string, number>();

  constructor(probes: Probes) {
    this.#probes = probes;
  }

  /** The failure for a read that is being held back. */
  refusalOf(request: DgraphRequest): DgraphFailure | undefined {
    if (this.#held.size === 0) return undefined;
    for (const [key, until] of this.#held) if (until <= Date.now()) this.#held.delete(key);
    return this.#held.has(keyOf(request)) ? new DgraphFailure('heldBack', 'none') : undefined;
  }

  /** The failure of an Alpha that is dead already, and so says nothing about the read. */
  async earlierDeath({ call }: Job, alphaUrl: string): Promise<DgraphFailure | undefined> {
    const failure = await this.#probes.failureToAnswer(call, alphaUrl);
    if (!failure || !LOSSES.has(failure.kind)) return undefined;
    return new DgraphFailure(failure.kind, 'none', failure.diagnosis);
  }

  /** Takes note of a failed attempt. If it was the read's second death, returns the failure that ends the read. */
  async observe(job: Job, alphaUrl: string, attempted: AttemptResult): Promise<DgraphFailure | undefined> {
    const { failure, result } = attempted;
    const isLoss = failure && !result && failure.write === 'unknown' && LOSSES.has(failure.kind);
    if (!isLoss || commits(job.request)) return undefined;
    if (!job.hasLostAlpha) {
      job.hasLostAlpha = true;
      return undefined;
    }
    if (!(await this.#probes.failureToAnswer(job.call, alphaUrl))) return undefined;

    if (this.#held.size >= MAX_HELD) this.#held.delete(this.#held.keys().next().value as string);
    this.#held.set(detached(keyOf(job.request)), Date.now() + HOLD_MS);
    return this.refusalOf(job.request);
  }
}

/** Without its values, since the next caller of the same operation is likely to bring similar ones. */
function keyOf(request: DgraphRequest): string {
  return `${request.label} ${request.maskedText()}`;
}
