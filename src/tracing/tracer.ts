import { PerSecondCap } from '../base/per-second-cap.ts';
import { randomHex } from '../base/random.ts';
import type { TracingSettings } from '../config/tracing-settings.ts';
import { parseBaggage } from './baggage.ts';
import { type HeaderSource, type Parent, readParent } from './parent.ts';
import { activeSdkSpan, SentryExporter } from './sentry.ts';
import { Trace } from './trace.ts';

/** Starts traces and decides which of them are sampled. One for each isolate. */
export class Tracer {
  readonly exporter: SentryExporter | undefined;
  readonly #settings: TracingSettings;
  readonly #release: string | undefined;
  readonly #traceCap: PerSecondCap;
  readonly #errorCap: PerSecondCap;

  constructor(settings: TracingSettings, release: string | undefined) {
    this.#settings = settings;
    this.#release = release;
    this.#traceCap = new PerSecondCap(settings.TRACE_MAX_PER_SECOND);
    this.#errorCap = new PerSecondCap(settings.ERROR_MAX_PER_SECOND);
    this.exporter =
      settings.SENTRY_DSN && new SentryExporter(settings.SENTRY_DSN, release, settings.SENTRY_ENVIRONMENT);
  }

  /** Continues the trace that the headers name, or starts one. `canSample: false` keeps it out of Sentry. */
  start(headers: HeaderSource, op: string, name: string, canSample = true): Trace {
    const baggage = parseBaggage(headers.get('baggage'), this.#settings.BAGGAGE_KEYS);
    const parent = this.#isForeign(baggage.sampling.org_id) ? undefined : parentOf(headers);
    const traceId = parent?.traceId ?? randomHex(16);
    const draw = Math.random();
    // The draw is ours: the caller's `sentry-sample_rand` would let it choose the outcome.
    const isWanted = parent?.sampled ?? draw < this.#settings.SENTRY_TRACES_SAMPLE_RATE;
    const sampled = canSample && isWanted && this.#traceCap.take();

    if (!parent || baggage.sampling.trace_id !== traceId || !baggage.sampling.public_key) {
      baggage.sampling = this.#samplingContext(traceId, parent?.sampled === undefined ? draw : undefined);
    }
    if (baggage.sampling.trace_id) baggage.sampling.sampled = String(sampled);

    const isRandom = parent ? parent.isRandom === true : true;
    const context = {
      traceId,
      parentSpanId: parent?.spanId,
      sampled,
      isRandom,
      tracestate: parent?.tracestate,
      baggage,
    };
    return new Trace(context, op, name, sampled && this.exporter !== undefined);
  }

  /** Sends what the trace has gathered so far. An unsampled request that went well costs nothing here. */
  flush(trace: Trace): Promise<void> | undefined {
    const pending = trace.drain();
    if (!pending || !this.exporter) return undefined;
    const reports = pending.reports.filter(() => this.#errorCap.take());
    return this.exporter.send(trace, pending.spans, reports);
  }

  #isForeign(orgId: string | undefined): boolean {
    const ownOrgId = this.#settings.SENTRY_DSN?.orgId;
    return Boolean(orgId && ownOrgId && orgId !== ownOrgId);
  }

  #samplingContext(traceId: string, draw: number | undefined): Record<string, string> {
    const { SENTRY_DSN: dsn, SENTRY_ENVIRONMENT, SENTRY_TRACES_SAMPLE_RATE } = this.#settings;
    if (!dsn) return {};
    const context: Record<string, string> = {
      trace_id: traceId,
      public_key: dsn.publicKey,
      environment: SENTRY_ENVIRONMENT ?? 'production',
    };
    if (this.#release) context.release = this.#release;
    if (dsn.orgId) context.org_id = dsn.orgId;
    if (draw !== undefined) {
      context.sample_rate = String(SENTRY_TRACES_SAMPLE_RATE);
      context.sample_rand = String(Math.floor(draw * 1e6) / 1e6);
    }
    return context;
  }
}

/** Inside a Worker that is already traced, the parent is that Worker's span rather than the caller's. */
function parentOf(headers: HeaderSource): Parent | undefined {
  const remote = readParent(headers);
  const local = activeSdkSpan();
  return local && local.traceId === remote?.traceId ? { ...remote, ...local } : (local ?? remote);
}
