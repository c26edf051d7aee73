import { findingsOf } from '../../graphql/cost/findings.ts';
import { escapeFilteredWords } from '../../tracing/scrubber.ts';
import type { Span } from '../../tracing/span.ts';
import type { Trace } from '../../tracing/trace.ts';
import type { Alpha } from '../cluster/alphas.ts';
import type { ReplyErrors } from '../errors/reply-errors.ts';
import type { DgraphRequest } from '../request.ts';
import { findingsOfReply } from './findings.ts';
import { queryAttributes } from './query-attributes.ts';
import { readTimings, type Stretch, type Timings } from './timings.ts';

/** A reply that has been read to its end. */
export interface Answer {
  /** When the reply began, by which time Dgraph's work was over. */
  answeredAt: number;
  headers: Headers | undefined;
  /** A mutation's, unless it was streamed. That of a read is not kept for the span's sake. */
  data: Uint8Array | undefined;
  replyBytes: number;
  extensions: Uint8Array | undefined;
  replyErrors: ReplyErrors;
}

/** The span of one attempt. It is filled in only if its trace is sent. */
export function startCallSpan(parent: Span, request: DgraphRequest, alpha: Alpha, attempt?: number): Span {
  const span = parent.child(`db.${request.language}.${request.type}`, request.label);
  return span.defer(() => {
    const [, address, port] = /^\[?(.*?)]?(?::(\d+))?$/.exec(alpha.host) ?? [];
    span.set({
      ...queryAttributes(request),
      'db.dgraph.attempt': attempt,
      'server.address': address,
      'server.port': port ? Number(port) : alpha.url.startsWith('https:') ? 443 : 80,
    });
    // Set here too, since a call that timed out has no answer and needs explaining most.
    setFindings(span, request, []);
  });
}

/** Shows a reply's errors on the trace at once. Its timings are read only if the trace is sent. */
export function recordAnswer(span: Span, trace: Trace, request: DgraphRequest, answer: Answer): void {
  const { errorType, message } = answer.replyErrors;
  // A failure is recorded by the client, once no retry is left.
  span.message = message;
  if (errorType) trace.recordPassedOn(errorType, message ?? '', span);
  span.defer(() => describeAnswer(span, request, answer, trace.context.slowMs));
}

function describeAnswer(span: Span, request: DgraphRequest, answer: Answer, slowMs: number): void {
  const { answeredAt, headers, data, replyBytes, replyErrors } = answer;
  const timings = readTimings(answer.extensions);
  const header = request.language === 'dql' ? 'dgraph-toucheduids' : 'graphql-toucheduids';
  const touchedUids = timings.touchedUids ?? Number(headers?.get(header) ?? undefined);
  span.set({ 'db.dgraph.touched_uids': touchedUids, 'db.dgraph.reply_bytes': replyBytes });
  addDgraphsWork(span, request, timings, answer);

  const callMs = answeredAt - span.start;
  const ofReply = findingsOfReply(request, {
    timings,
    touchedUids,
    data,
    replyBytes,
    errors: replyErrors.errors,
    callMs,
    isSlow: callMs >= slowMs,
  });
  if (ofReply.length > 0) setFindings(span, request, ofReply);
}

function setFindings(span: Span, { reading }: DgraphRequest, ofReply: string[]): void {
  const findings = reading ? [...findingsOf(reading), ...ofReply] : ofReply;
  const escaped = findings.map(escapeFilteredWords);
  // Unless it is told otherwise, Sentry's scrubber removes `auth_rule:Post` and `cascade:queryAuthor`.
  const losesSome = escaped.some((finding, index) => finding !== findings[index]);
  span.set({ 'db.dgraph.findings': findings, 'db.dgraph.findings_escaped': losesSome ? escaped : undefined });
}

function addDgraphsWork(call: Span, request: DgraphRequest, timings: Timings, answer: Answer): void {
  const { answeredAt, replyErrors } = answer;
  if (timings.duration === undefined) return;
  // Dgraph's clock is not ours. Its work goes in the middle of the call, as if the network were symmetric.
  const outsideMs = Math.max(0, answeredAt - call.start - timings.duration);
  const origin = call.start + outsideMs / 2;
  call.set({
    'db.dgraph.duration_ms': timings.duration,
    'db.dgraph.outside_ms': Math.round(outsideMs * 100) / 100,
  });
  const place = (parent: Span, op: string, { name, offset, duration }: Stretch) => {
    const clamp = (ms: number) => Math.min(Math.max(origin + ms, parent.start), parent.end ?? answeredAt);
    const span = parent.child(op, name, clamp(offset));
    span.attributes['db.dgraph.duration_ms'] = duration;
    span.finish(clamp(offset + duration));
    return span;
  };

  for (const stretch of timings.fields) {
    const field = place(call, 'db.dgraph.field', stretch);
    // Dgraph names it by its alias.
    field.name = request.rootFields.get(stretch.name) ?? '(unknown field)';
    field.attributes['graphql.field.type'] = stretch.returnType;
    const phases = stretch.phases.map((phase) => place(field, 'db.dgraph.phase', phase));
    if (replyErrors.failedFields?.has(stretch.name))
      for (const span of [field, ...phases.slice(-1)]) span.errorStatus = 'internal_error';
  }
  for (const phase of timings.phases) place(call, 'db.dgraph.phase', phase);
}
