import type { GatewayError } from '../base/errors.ts';
import type { Invocation } from '../base/invocation.ts';
import { type Baggage, formatBaggage } from './baggage.ts';
import { Span } from './span.ts';

/** What this hop inherits or decides about a trace. */
export interface TraceContext {
  traceId: string;
  parentSpanId: string | undefined;
  sampled: boolean;
  /** The chance that a sampled request had. */
  sampleRate: number;
  /** Why an unsampled request is not sent, in the words of a client report. Absent if it never could be. */
  dropReason: 'sample_rate' | 'backpressure' | undefined;
  /** How long a call must take to count as slow. */
  slowMs: number;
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
  readonly invocation: Invocation;
  readonly tags: Record<string, string> = {};
  userId: string | undefined;
  /** The rate with which its spans are sent, once that is decided. 0 means that they are not. */
  sendRate: number | undefined;
  #spans: Span[] = [];
  #reports: Report[] = [];
  // Weak, because a subscription's trace may meet the same failure at every poll.
  #reported: { keys: Set<string>; errors: WeakSet<GatewayError> } | undefined;

  constructor(context: TraceContext, op: string, name: string, invocation: Invocation) {
    this.context = context;
    this.invocation = invocation;
    this.root = new Span(op, name, context.parentSpanId, (span) => this.#spans.push(span), Date.now());
  }

  get hasFailed(): boolean {
    return this.#reported !== undefined;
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
    this.#mark(span, error.code, messageOf(error), status);
    if (error.isFailure) this.raise(error, subject, span);
  }

  /** Makes an event of what the operator must mend, whether or not it has failed this request. */
  raise(error: GatewayError, subject: string, span = this.root): void {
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

  /** Shows an error that Dgraph or an application's resolver gave the caller. It is no failure of ours. */
  recordPassedOn(type: string, message: string, span = this.root): void {
    this.#mark(span, type, message);
  }

  /** Hands over the spans that have ended since the last time. */
  takeSpans(): Span[] {
    return this.#spans.splice(0);
  }

  takeReports(): Report[] {
    return this.#reports.splice(0);
  }

  #mark(span: Span, type: string, message: string, status?: string): void {
    const { root } = this;
    // The first text is the closest to the cause, and a failure outranks a mistake.
    if (span !== root) span.mark(type, status).message ??= message;
    // A batch entry is to its call what the root span is to a single request.
    const { parent } = span;
    if (parent?.op === 'graphql') parent.mark(type, status).message ??= span.message;
    if (!status && root.errorStatus) return;
    if (root.attributes['error.type'] !== type) root.message = span === root ? message : span.message;
    root.mark(type, status);
  }
}

function messageOf({
  code,
  message,
  details: { cause, diagnosis, locations: [at] = [] },
}: GatewayError): string {
  // The trace has no document for a syntax error.
  if (code === 'GRAPHQL_PARSE_FAILED' && at)
    return `${message} It is in line ${at.line}, column ${at.column}.`;
  return cause instanceof Error ? `The Worker threw ${cause.name}: ${cause.message}` : (diagnosis ?? message);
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
