import { CloudflareClient } from '@sentry/cloudflare';
import {
  addChildSpanToSpan,
  createStackParser,
  type DynamicSamplingContext,
  getActiveSpan,
  getRootSpan,
  Scope,
  type Span as SdkSpan,
  SentrySpan,
  SPAN_STATUS_ERROR,
  type StackLineParser,
  setCapturedScopesOnSpan,
  spanIsSampled,
  withScope,
} from '@sentry/core';
import { nodeStackLineParser } from '@sentry/core/server';
import type { Dsn } from '../config/dsn.ts';
import { featureFlags } from './baggage.ts';
import { eventFor } from './event.ts';
import type { Parent } from './parent.ts';
import type { Attributes, Span } from './span.ts';
import type { Report, Trace } from './trace.ts';
import { makeTransport, SEND_TIMEOUT_MS } from './transport.ts';

const MAX_FLAGS_PER_SPAN = 10;

/**
 * Hands finished traces to the SDK. The client has no default integrations and never sees a request, so it
 * can't collect a body, a header or a query string.
 */
export class SentryExporter {
  readonly #dsn: Dsn;
  readonly #release: string | undefined;
  readonly #environment: string | undefined;
  readonly #samplingContexts = new WeakMap<SdkSpan, Record<string, string>>();
  #client: CloudflareClient | undefined;

  constructor(dsn: Dsn, release: string | undefined, environment: string | undefined) {
    this.#dsn = dsn;
    this.#release = release;
    this.#environment = environment;
  }

  get client(): CloudflareClient {
    this.#client ??= this.#createClient();
    return this.#client;
  }

  async send(trace: Trace, spans: Span[], reports: Report[]): Promise<void> {
    const { client } = this;
    const scope = this.scopeFor(trace);
    // The SDK finds its client through the current scope. This block is synchronous, so that is ours alone.
    withScope(scope, () => {
      if (spans.length > 0) this.#sendSpans(trace, spans, scope);
      for (const report of reports) {
        client.captureEvent(eventFor(report, trace, client.getOptions().stackParser), {}, scope);
      }
    });
    // Only events need the client's slower flush, which polls until they are prepared.
    await (reports.length > 0 ? this.flush() : client.getTransport()?.flush());
  }

  /** Also sends what application code has handed to the client itself. */
  async flush(): Promise<void> {
    await this.client.flush(SEND_TIMEOUT_MS);
  }

  scopeFor({ context, userId }: Trace): Scope {
    const scope = new Scope();
    scope.setClient(this.client);
    scope.setPropagationContext({
      traceId: context.traceId,
      sampled: context.sampled,
      sampleRand: Number(context.baggage.sampling.sample_rand ?? 0),
      dsc: context.baggage.sampling,
    });
    if (userId !== undefined) scope.setUser({ id: userId });
    return scope;
  }

  /** The SDK's twin of the trace's root span. It is sent when it is ended. */
  segmentFor(trace: Trace, scope: Scope): SentrySpan {
    const segment = toSdkSpan(trace, trace.root, scope);
    segment.setAttributes(segmentAttributes(trace));
    this.#samplingContexts.set(segment, trace.context.baggage.sampling);
    return segment;
  }

  #sendSpans(trace: Trace, spans: Span[], scope: Scope): void {
    const segment = this.segmentFor(trace, scope);
    for (const span of spans) {
      const sdkSpan = span === trace.root ? segment : toSdkSpan(trace, span, scope);
      if (sdkSpan !== segment) addChildSpanToSpan(segment, sdkSpan);
      sdkSpan.end((span.end ?? span.start) / 1000);
    }
    this.client.emit('flushTraceSpans', trace.id);
  }

  #createClient(): CloudflareClient {
    const client = new CloudflareClient({
      dsn: this.#dsn.text,
      release: this.#release,
      environment: this.#environment,
      // Sampling is decided before the SDK is involved.
      tracesSampleRate: 1,

      dataCollection: { userInfo: false },
      integrations: [],
      stackParser: createStackParser(workerStackLineParser()),
      transport: makeTransport,
    });
    client.init();
    client.on('createDsc', (dsc: DynamicSamplingContext, span?: SdkSpan) => {
      const inherited = span && this.#samplingContexts.get(getRootSpan(span));
      if (!inherited) return;
      // A sampling context belongs to the head of the trace, so none of our own fields may stay in it.
      for (const key of Object.keys(dsc)) Reflect.deleteProperty(dsc, key);
      Object.assign(dsc, inherited);
    });
    return client;
  }
}

/** The span that is open in the SDK, if the Worker that we are mounted in uses it. */
export function activeSdkSpan(): Parent | undefined {
  const span = getActiveSpan();
  if (!span) return undefined;
  const { traceId, spanId } = span.spanContext();
  return { traceId, spanId, sampled: spanIsSampled(span) };
}

function toSdkSpan(trace: Trace, span: Span, scope: Scope): SentrySpan {
  const sdkSpan = new SentrySpan({
    traceId: trace.id,
    spanId: span.id,
    parentSpanId: span.parentId,
    sampled: trace.isRecording,
    op: span.op,
    name: span.name,
    startTimestamp: span.start / 1000,
    attributes: span.attributes,
  });
  if (span.errorStatus) sdkSpan.setStatus({ code: SPAN_STATUS_ERROR, message: span.errorStatus });
  setCapturedScopesOnSpan(sdkSpan, scope, scope);
  return sdkSpan;
}

function segmentAttributes({ context: { baggage }, tags }: Trace): Attributes {
  const attributes: Attributes = { 'sentry.segment.name.source': 'route', ...tags };
  for (const [key, value] of baggage.entries) attributes[`baggage.${key}`] = value;
  for (const { flag, result } of featureFlags(baggage).slice(0, MAX_FLAGS_PER_SPAN)) {
    attributes[`flag.evaluation.${flag}`] = result;
  }
  return attributes;
}

/** workerd names a module without a path, which Node's parser takes for a built-in. */
function workerStackLineParser(): StackLineParser {
  const [priority, parseLine] = nodeStackLineParser();
  return [
    priority,
    (line) => {
      const frame = parseLine(line);
      if (!frame?.filename) return frame;
      return { ...frame, abs_path: frame.filename.replace(/^\/?/, '/'), in_app: true };
    },
  ];
}
