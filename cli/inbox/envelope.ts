import { parseEnvelope } from 'sentry-helpers';
import { z } from 'zod';
import type { Attributes, Failure, Finding, Span, Tier } from './model.ts';

const MAX_TEXT_CHARS = 8000;
const MAX_FRAMES = 20;

const traceId = z.string().regex(/^[0-9a-f]{32}$/);
const text = z.string().transform(clip).optional().catch(undefined);
const record = z.record(z.string(), z.unknown()).catch({});
const time = z.union([
  z.number().transform((seconds) => seconds * 1000),
  z.string().transform(Date.parse).pipe(z.number()),
]);
const sdk = z.object({ name: text }).optional();
const identity = { trace_id: traceId, span_id: z.string().max(32), parent_span_id: text, status: text };

const StreamedSpans = z.object({
  items: z.array(
    z.object({
      ...identity,
      name: text,
      start_timestamp: time,
      end_timestamp: time,
      attributes: z.record(z.string(), z.object({ value: z.unknown() })).default({}),
    }),
  ),
});

const Findings = z
  .array(
    z.string().transform((entry): Finding => {
      const [kind = '', ...place] = clip(entry).split(':');
      return { kind, place: place.join(':') };
    }),
  )
  .catch([]);

const TraceContext = z.object({ ...identity, op: text, data: record });
const eventFields = { sdk, release: text, environment: text, transaction: text, tags: record };

const Transaction = z.object({
  ...eventFields,
  start_timestamp: time,
  timestamp: time,
  contexts: z.object({ trace: TraceContext }),
  spans: z
    .array(TraceContext.extend({ description: text, start_timestamp: time, timestamp: time }))
    .default([]),
});

const Frame = z.object({
  function: text,
  filename: text,
  lineno: z.number().optional(),
  colno: z.number().optional(),
});
const Exception = z.object({
  type: text,
  value: text,
  stacktrace: z.object({ frames: z.array(Frame).optional() }).optional(),
});

const ErrorEvent = z.object({
  ...eventFields,
  event_id: traceId.optional(),
  message: text,
  exception: z.object({ values: z.array(Exception) }).optional(),
  contexts: z
    .object({
      trace: z.object({ trace_id: traceId, span_id: text }).optional(),
      flags: z.object({ values: z.array(z.object({ flag: z.string(), result: z.unknown() })) }).optional(),
    })
    .optional(),
});

export interface Contents {
  spans: Span[];
  failures: Failure[];
}

/** Takes the spans and errors out of an envelope. Sessions, replays and the like are left. */
export function readEnvelope(bytes: Uint8Array): Contents {
  const [header, items] = parseEnvelope(bytes);
  const sender = sdk.parse(header.sdk)?.name;
  const contents: Contents = { spans: [], failures: [] };
  for (const [{ type }, payload] of items) {
    const json = () =>
      payload instanceof Uint8Array ? JSON.parse(new TextDecoder().decode(payload)) : payload;
    if (type === 'span') contents.spans = contents.spans.concat(fromStream(json(), sender));
    if (type === 'transaction') contents.spans = contents.spans.concat(fromTransaction(json(), sender));
    if (type === 'event') contents.failures.push(fromEvent(json(), sender));
  }
  return contents;
}

function fromStream(payload: unknown, sender?: string): Span[] {
  return StreamedSpans.parse(payload).items.map((span) => {
    const data = Object.fromEntries(Object.entries(span.attributes).map(([key, { value }]) => [key, value]));
    const op = text.parse(data['sentry.op']);
    const from = text.parse(data['sentry.sdk.name']) ?? sender;
    return toSpan({ ...span, op, data }, span.name, [span.start_timestamp, span.end_timestamp], from);
  });
}

function fromTransaction(payload: unknown, sender?: string): Span[] {
  const event = Transaction.parse(payload);
  const { trace } = event.contexts;
  const data = {
    ...event.tags,
    ...trace.data,
    'sentry.release': event.release,
    'sentry.environment': event.environment,
  };
  const from = event.sdk?.name ?? sender;
  return [
    toSpan({ ...trace, data }, event.transaction, [event.start_timestamp, event.timestamp], from),
    ...event.spans.map((span) =>
      toSpan(span, span.description, [span.start_timestamp, span.timestamp], from),
    ),
  ];
}

function toSpan(
  { trace_id, span_id, parent_span_id, status = 'ok', op = '', data }: z.infer<typeof TraceContext>,
  name: string | undefined,
  [start, end]: [number, number],
  sender?: string,
): Span {
  return {
    traceId: trace_id,
    id: span_id,
    parentId: parent_span_id,
    tier: tierOf(sender, op),
    op,
    name: name ?? op,
    start,
    end: Math.max(start, end),
    failed: !['ok', 'cancelled', 'unknown'].includes(status),
    findings: Findings.parse(data['db.dgraph.findings']),
    attributes: toAttributes(data),
  };
}

function fromEvent(payload: unknown, sender?: string): Failure {
  const { contexts, tags, release, environment, transaction, ...event } = ErrorEvent.parse(payload);
  const { type, value, stacktrace } = event.exception?.values.at(-1) ?? {};
  const flags = (contexts?.flags?.values ?? []).map(({ flag, result }) => [`flag.${flag}`, result]);
  return {
    // An error outside any trace is listed under its own id.
    traceId: contexts?.trace?.trace_id ?? event.event_id ?? crypto.randomUUID().replaceAll('-', ''),
    spanId: contexts?.trace?.span_id,
    tier: tierOf(event.sdk?.name ?? sender),
    title: [type, value ?? event.message].filter(Boolean).join(': ') || 'Error',
    message: value ?? event.message,
    frames: (stacktrace?.frames ?? [])
      .slice(-MAX_FRAMES)
      .reverse()
      .map(
        (frame) =>
          `${frame.function ?? '?'} (${[frame.filename, frame.lineno, frame.colno].filter(Boolean).join(':')})`,
      ),
    attributes: toAttributes({ ...tags, ...Object.fromEntries(flags), release, environment, transaction }),
  };
}

function tierOf(sdkName = '', op = ''): Tier {
  if (op.startsWith('db.dgraph.')) return 'dgraph';
  if (op.startsWith('cache.')) return 'cache';
  if (sdkName.endsWith('.cloudflare')) return 'gateway';
  return /^sentry\.javascript\.(?!node|bun|deno)/.test(sdkName) ? 'browser' : 'app';
}

function toAttributes(values: Record<string, unknown>): Attributes {
  return Object.fromEntries(
    Object.entries(values)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [clip(key), clip(typeof value === 'string' ? value : JSON.stringify(value))]),
  );
}

function clip(value: string): string {
  // The copy lets go of the long string, which a bare slice would keep alive.
  return value.length > MAX_TEXT_CHARS ? structuredClone(`${value.slice(0, MAX_TEXT_CHARS)}…`) : value;
}
