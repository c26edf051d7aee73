import type { TracingSettings } from '../config/tracing-settings.ts';
import { SampleCap } from './sample-cap.ts';
import { MIN_RATE } from './sampling-context.ts';
import type { Trace, TraceContext } from './trace.ts';

const MAX_KEPT_PER_SECOND = 5;

type Decision = Pick<TraceContext, 'sampled' | 'sampleRate' | 'dropReason'>;

export const NEVER_SAMPLED: Decision = { sampled: false, sampleRate: 1, dropReason: undefined };

/** Decides which traces are sent, and how many requests each stands for. */
export class Sampler {
  readonly #slowMs: number;
  readonly #sampledCap: SampleCap;
  /** For slow and failed requests that were not sampled. Absent while tracing is off. */
  readonly #keptCap: SampleCap | undefined;

  constructor({ SENTRY_TRACES_SAMPLE_RATE, TRACE_MAX_PER_SECOND, TRACE_SLOW_MS }: TracingSettings) {
    this.#slowMs = TRACE_SLOW_MS || Number.POSITIVE_INFINITY;
    this.#sampledCap = new SampleCap(TRACE_MAX_PER_SECOND);
    if (SENTRY_TRACES_SAMPLE_RATE > 0 && TRACE_MAX_PER_SECOND > 0)
      this.#keptCap = new SampleCap(Math.min(MAX_KEPT_PER_SECOND, TRACE_MAX_PER_SECOND));
  }

  /** As a request begins. `rate` is that of the draw, ours or the caller's, which `isWanted` came from. */
  atStart(isWanted: boolean, rate: number): Decision {
    const chance = isWanted ? this.#sampledCap.take() : 0;
    if (chance === 0)
      return { sampled: false, sampleRate: rate, dropReason: isWanted ? 'backpressure' : 'sample_rate' };
    // Only the operator's own rate can be below the least.
    const sampleRate = Math.max(rate * chance, Math.min(rate, MIN_RATE));
    return { sampled: true, sampleRate, dropReason: undefined };
  }

  /** The rate to send a trace with, 0 to drop it, or undefined while it may still turn out slow or fail. */
  atEnd({ context, root, hasFailed }: Trace): number | undefined {
    const matters = hasFailed || (root.end ?? Date.now()) - root.start >= this.#slowMs;
    // A sampled one that matters stands for itself alone, since the others like it are kept too.
    if (context.sampled) return matters && this.#keptCap ? 1 : context.sampleRate;
    if (!this.#keptCap || !context.dropReason) return 0;
    if (!matters) return root.end === undefined ? undefined : 0;
    const chance = this.#keptCap.take();
    return chance && Math.max(chance, MIN_RATE);
  }
}
