import { parseEnvelope } from 'sentry-helpers';
import { expect } from 'vitest';
import { startServer } from './server.ts';

/** Receives envelopes as Sentry would, and keeps their spans, events and client reports. */
export async function startSentry() {
  const sentry = { requests: [], envelopes: [], spans: [], events: [], dropped: [], answer: undefined };
  const server = await startServer((request, response) => {
    sentry.requests.push(request);
    const [header, items] = parseEnvelope(request.bytes);
    sentry.envelopes.push({ header, types: items.map(([{ type }]) => type) });
    for (const [{ type }, payload] of items) {
      if (type === 'event') sentry.events.push(payload);
      if (type === 'client_report') sentry.dropped.push(...payload.discarded_events);
      if (type === 'span') sentry.spans.push(...payload.items.map(flatten));
    }
    return sentry.answer ? sentry.answer(response) : response.end('{}');
  });

  const spansOf = (traceId) => sentry.spans.filter((span) => span.trace_id === traceId);
  const eventsOf = (traceId) => sentry.events.filter((event) => event.contexts.trace.trace_id === traceId);
  return Object.assign(sentry, server, {
    dsn: `${server.url.replace('//', '//public@')}/1`,
    spansOf,
    eventsOf,
    /** Waits for a trace's root span. */
    async trace(traceId) {
      await expect.poll(() => spansOf(traceId).some((span) => span.is_segment)).toBe(true);
      const spans = spansOf(traceId).sort((a, b) => a.start_timestamp - b.start_timestamp);
      return {
        spans,
        root: spans.find((span) => span.is_segment),
        byOp: (op) => spans.filter((span) => span.op === op),
      };
    },
    async event(traceId) {
      await expect.poll(() => eventsOf(traceId)).toHaveLength(1);
      return eventsOf(traceId)[0];
    },
  });
}

function flatten(span) {
  const attributes = Object.fromEntries(
    Object.entries(span.attributes).map(([key, { value }]) => [key, value]),
  );
  return { ...span, attributes, op: attributes['sentry.op'] };
}

/** Headers of a browser's fetch span. */
export function browserTrace(flag = '-1') {
  const traceId = crypto.randomUUID().replaceAll('-', '');
  const spanId = 'b7ad6b7169203331';
  return { traceId, spanId, headers: { 'sentry-trace': `${traceId}-${spanId}${flag}` } };
}
