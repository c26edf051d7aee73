import * as z from 'zod/mini';
import { toText } from '../base/bytes.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Span } from '../tracing/span.ts';

const NS_PER_MS = 1e6;
const MAX_FIELD_SPANS = 100;
const nanoseconds = z._default(z.number().check(z.gte(0)), 0);
const interval = { startOffset: nanoseconds, duration: nanoseconds };

const resolverSchema = z.object({
  ...interval,
  fieldName: z.string(),
  returnType: z.optional(z.string()),
  dgraph: z.nullish(z.array(z.object({ ...interval, label: z.string() }))),
});

const timingsSchema = z.object({
  touched_uids: z.optional(z.number()),
  tracing: z.optional(
    z.object({
      duration: nanoseconds,
      execution: z.optional(z.object({ resolvers: z.array(resolverSchema) })),
    }),
  ),
  server_latency: z.optional(z.record(z.string(), z.number())),
});

// In the order in which they run. Dgraph gives durations only.
const DQL_PHASES = ['parsing', 'assign_timestamp', 'processing', 'encoding'];

type Place = (parent: Span, op: string, name: string, offsetNs: number, durationNs: number) => Span;

/**
 * Turns the timings in a reply's `extensions` into children of the call's span. `answeredAt` is when the
 * reply began, by which time Dgraph's work was over. Extensions of any other shape add nothing.
 */
export function addDgraphSpans(
  call: Span,
  answeredAt: number,
  extensions: Uint8Array,
  operation: Operation,
  failedFields: ReadonlySet<unknown> | undefined,
): void {
  const { tracing, server_latency: latency, touched_uids: touched } = parseTimings(extensions) ?? {};
  if (touched !== undefined) call.set({ 'db.dgraph.touched_uids': touched });
  const insideNs = tracing?.duration ?? latency?.total_ns;
  if (insideNs === undefined) return;

  // Dgraph's clock is not ours. Its work goes in the middle of the call, as if the network were symmetric.
  const outsideMs = Math.max(0, answeredAt - call.start - insideNs / NS_PER_MS);
  const origin = call.start + outsideMs / 2;
  call.set({
    'db.dgraph.duration_ms': insideNs / NS_PER_MS,
    'db.dgraph.outside_ms': Math.round(outsideMs * 100) / 100,
  });
  const place: Place = (parent, op, name, offsetNs, durationNs) => {
    const clamp = (ns: number) =>
      Math.min(Math.max(origin + ns / NS_PER_MS, parent.start), parent.end ?? answeredAt);
    const span = parent
      .child(op, name, clamp(offsetNs))
      .set({ 'db.dgraph.duration_ms': durationNs / NS_PER_MS });
    span.finish(clamp(offsetNs + durationNs));
    return span;
  };

  for (const resolver of tracing?.execution?.resolvers.slice(0, MAX_FIELD_SPANS) ?? []) {
    // Dgraph's `fieldName` is the alias.
    const name = operation.rootFields.get(resolver.fieldName) ?? '(unknown field)';
    addFieldSpans(call, name, resolver, failedFields?.has(resolver.fieldName) === true, place);
  }

  let offset = 0;
  for (const phase of DQL_PHASES) {
    const duration = latency?.[`${phase}_ns`] ?? 0;
    if (duration > 0) place(call, 'db.dgraph.phase', phase, offset, duration);
    offset += duration;
  }
}

function addFieldSpans(
  call: Span,
  name: string,
  resolver: z.infer<typeof resolverSchema>,
  failed: boolean,
  place: Place,
): void {
  const field = place(call, 'db.dgraph.field', name, resolver.startOffset, resolver.duration);
  field.set({ 'graphql.field.type': resolver.returnType });
  // A phase that did not run has neither an offset nor a duration.
  const phases = (resolver.dgraph ?? [])
    .filter(({ startOffset, duration }) => startOffset + duration > 0)
    .sort((a, b) => a.startOffset - b.startOffset)
    .map(({ label, startOffset, duration }) => place(field, 'db.dgraph.phase', label, startOffset, duration));
  if (!failed) return;
  for (const span of [field, ...phases.slice(-1)]) span.errorStatus = 'internal_error';
}

function parseTimings(extensions: Uint8Array): z.infer<typeof timingsSchema> | undefined {
  try {
    return timingsSchema.safeParse(JSON.parse(toText(extensions))).data;
  } catch {
    return undefined;
  }
}
