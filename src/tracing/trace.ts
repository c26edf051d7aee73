import type { GatewayError } from '../base/errors.ts';
import { type Baggage, formatBaggage } from './baggage.ts';
import { Span } from './span.ts';

/** What this hop inherits or decides about a trace. */
export interface TraceContext {
  traceId: string;
  parentSpanId: string | undefined;
  sampled: boolean;
  isRandom: boolean;
  tracestate: string | undefined;
  baggage: Baggage;
}

export interface Report {
  error: GatewayError;
  span: Span;
  /** The operation or route. With the error's code, it decides the Sentry issue. */
  subject: string;
}

/** Everything that one request has to tell Sentry. It shares nothing with any other request. */
export class Trace {
  readonly context: TraceContext;
  readonly root: Span;
  /** Whether spans will be sent. Work that only fills a span checks this first. */
  readonly isRecording: boolean;
  readonly tags: Record<string, string> = {};
  userId: string | undefined;
  #spans: Span[] = [];
  #reports: Report[] = [];
  // Weak, because a subscription's trace may meet the same failure at every poll.
  #reported: { keys: Set<string>; errors: WeakSet<GatewayError> } | undefined;

  constructor(context: TraceContext, op: string, name: string, isRecording: boolean) {
    this.context = context;
    this.isRecording = isRecording;
    const keep = (span: Span) => isRecording && this.#spans.push(span);
    this.root = new Span(op, name, context.parentSpanId, keep, Date.now());
  }

  get id(): string {
    return this.context.traceId;
  }

  /** Headers that make `span` the parent of the next hop, in both formats. */
  headersFor(span: Span): Record<string, string> {
    const { traceId, sampled, isRandom, tracestate, baggage } = this.context;
    const headers: Record<string, string> = {
      'sentry-trace': `${traceId}-${span.id}-${Number(sampled)}`,
      traceparent: `00-${traceId}-${span.id}-0${Number(sampled) + (isRandom ? 2 : 0)}`,
    };
    const baggageHeader = formatBaggage(baggage);
    if (baggageHeader) headers.baggage = baggageHeader;
    if (tracestate) headers.tracestate = tracestate;
    return headers;
  }

  /** Shows an error on the trace. A failure also becomes an event, once for each code and subject. */
  record(error: GatewayError, span = this.root, subject = span.name): void {
    const status = error.isFailure ? spanStatusOf(error.status) : undefined;
    span.mark(error.code, status);
    if (error.isFailure || !this.root.errorStatus) this.root.mark(error.code, status);
    if (!error.isFailure) return;

    // The error itself counts too, because it is recorded again by whoever turns it into a reply.
    this.#reported ??= { keys: new Set(), errors: new WeakSet() };
    const { keys, errors } = this.#reported;
    const key = `${error.code} ${subject}`;
    const isKnown = keys.has(key) || errors.has(error);
    keys.add(key);
    errors.add(error);
    if (isKnown) return;
    this.#reports.push({ error, span, subject });
  }

  /** Hands over the finished spans and the reports that have not been sent yet. */
  drain(): { spans: Span[]; reports: Report[] } | undefined {
    if (this.#spans.length === 0 && this.#reports.length === 0) return undefined;
    const pending = { spans: this.#spans, reports: this.#reports };
    this.#spans = [];
    this.#reports = [];
    return pending;
  }
}

const SPAN_STATUSES: Record<number, string> = {
  401: 'unauthenticated',
  403: 'permission_denied',
  404: 'not_found',
  409: 'aborted',
  413: 'failed_precondition',
  429: 'resource_exhausted',
  499: 'cancelled',
  503: 'unavailable',
  504: 'deadline_exceeded',
};

/** Sentry's name for what went wrong, given the HTTP status that it led to. */
export function spanStatusOf(httpStatus: number): string {
  return (
    SPAN_STATUSES[httpStatus] ??
    (httpStatus >= 400 && httpStatus < 500 ? 'invalid_argument' : 'internal_error')
  );
}
