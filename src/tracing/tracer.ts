import type { Invocation } from '../base/invocation.ts';
import { randomHex } from '../base/random.ts';
import { DEFAULT_SLOW_MS, type TracingSettings } from '../config/tracing-settings.ts';
import { parseBaggage } from './baggage.ts';
import { Exporter } from './exporter.ts';
import { type HeaderSource, type Parent, readParent } from './parent.ts';
import { NEVER_SAMPLED, Sampler } from './sampler.ts';
import { checkSamplingContext, type SamplingContext } from './sampling-context.ts';
import { activeSdkSpan } from './sdk.ts';
import { Trace } from './trace.ts';

/** Starts traces, and sends those that are sampled, slow or failed. One for each isolate. */
export class Tracer {
  readonly exporter: Exporter | undefined;
  readonly #settings: TracingSettings;
  readonly #sampler: Sampler;

  constructor(settings: TracingSettings, release: string | undefined) {
    const { SENTRY_DSN: dsn, SENTRY_ENVIRONMENT: environment = 'production' } = settings;
    this.#settings = settings;
    this.#sampler = new Sampler(settings);
    this.exporter = dsn && new Exporter({ dsn, release, environment }, settings.ERROR_MAX_PER_SECOND);
  }

  /** Continues the trace that the headers name, or starts one. `canSample: false` keeps it out of Sentry. */
  start(
    headers: HeaderSource,
    op: string,
    name: string,
    canSample: boolean,
    invocation: Invocation,
    ownRate = this.#settings.SENTRY_TRACES_SAMPLE_RATE,
  ): Trace {
    const baggage = parseBaggage(headers.get('baggage'), this.#settings.BAGGAGE_KEYS);
    const { parent, sampling: offered } = this.#originOf(headers, baggage.sampling);
    const traceId = parent?.traceId ?? randomHex(16);
    const inherited = checkSamplingContext(offered, traceId);
    const sampling = inherited.public_key ? inherited : this.#ownSamplingContext(traceId, inherited);

    let isWanted = parent?.sampled;
    if (isWanted === undefined) {
      // The draw is ours: the caller's `sentry-sample_rand` would let it choose the outcome.
      const draw = Math.random();
      isWanted = draw < ownRate;
      sampling.sample_rate = String(ownRate);
      sampling.sample_rand = String(Math.floor(draw * 1e6) / 1e6);
    }
    const rate = Number(sampling.sample_rate ?? 1);
    const { sampled, sampleRate, dropReason } = canSample
      ? this.#sampler.atStart(isWanted, rate)
      : NEVER_SAMPLED;
    if (sampled && sampleRate !== rate) sampling.sample_rate = String(sampleRate);
    sampling.sampled = String(sampled);
    baggage.sampling = sampling.public_key ? sampling : {};

    const context = {
      traceId,
      parentSpanId: parent?.spanId,
      sampled,
      sampleRate,
      dropReason,
      // 0 only stops slow requests from being kept.
      slowMs: this.#settings.TRACE_SLOW_MS || DEFAULT_SLOW_MS,
      isRandom: parent ? parent.isRandom === true : true,
      tracestate: parent?.tracestate,
      baggage,
    };
    return new Trace(context, op, name, invocation);
  }

  /** For work that no request has brought. One that `isRare` is sampled every time, unless tracing is off. */
  startJob(op: string, name: string, isRare: boolean, invocation: Invocation): Trace {
    const rate = this.#settings.SENTRY_TRACES_SAMPLE_RATE;
    return this.start(new Headers(), op, name, true, invocation, isRare ? Math.ceil(rate) : rate);
  }

  /** Sends what the trace has gathered so far. For a fast, unsampled request that went well, nothing is built. */
  async flush(trace: Trace): Promise<void> {
    const { exporter } = this;
    if (!exporter) return void trace.takeSpans();
    trace.sendRate ??= this.#sampler.atEnd(trace);
    await Promise.all([
      trace.sendRate !== undefined && exporter.sendSpans(trace, trace.sendRate),
      exporter.sendErrors(trace),
    ]);
  }

  /** Inside a Worker that is already traced, the parent is that Worker's span rather than the caller's. */
  #originOf(
    headers: HeaderSource,
    sampling: SamplingContext,
  ): { parent?: Parent; sampling: SamplingContext } {
    const ownOrgId = this.#settings.SENTRY_DSN?.orgId;
    if (sampling.org_id && ownOrgId && sampling.org_id !== ownOrgId) return { sampling };
    const remote = readParent(headers);
    const local = activeSdkSpan();
    if (!local) return { parent: remote, sampling };
    const isSameTrace = local.parent.traceId === remote?.traceId;
    return isSameTrace ? { ...local, parent: { ...remote, ...local.parent } } : local;
  }

  #ownSamplingContext(traceId: string, { sample_rate, replay_id }: SamplingContext): SamplingContext {
    if (!this.exporter) return {};
    const { dsn, release, environment } = this.exporter.project;
    const context: SamplingContext = { trace_id: traceId, public_key: dsn.publicKey, environment };
    if (release) context.release = release;
    if (dsn.orgId) context.org_id = dsn.orgId;
    if (sample_rate) context.sample_rate = sample_rate;
    if (replay_id) context.replay_id = replay_id;
    return context;
  }
}
