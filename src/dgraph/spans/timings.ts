import { toText } from '../../base/bytes.ts';
import { isRecord, parseRecord } from '../../base/json.ts';

const NS_PER_MS = 1e6;
const MAX_FIELDS = 100;
// In the order in which they run. Dgraph gives durations only.
const DQL_PHASES = ['parsing', 'assign_timestamp', 'processing', 'encoding'];

/** A stretch of Dgraph's work, in milliseconds since the request reached it. */
export interface Stretch {
  name: string;
  offset: number;
  duration: number;
}

export interface FieldStretch extends Stretch {
  returnType: string | undefined;
  phases: Stretch[];
}

/** What a reply's `extensions` say about Dgraph's work. */
export interface Timings {
  /** In milliseconds. */
  duration?: number;
  touchedUids?: number;
  /** GraphQL's root fields, named by their response keys. */
  fields: FieldStretch[];
  /** The phases of a DQL query. */
  phases: Stretch[];
  /** The uids that a DQL query touched, by predicate. */
  uidsByPredicate?: Record<string, unknown>;
}

/** Whatever has another shape than Dgraph gives it is left out. */
export function readTimings(extensions: Uint8Array | undefined): Timings {
  const members = extensions ? parseRecord(toText(extensions)) : {};
  const { tracing, server_latency: latency, touched_uids: touched, metrics } = members;
  const { duration, execution } = asRecord(tracing);
  const total = duration ?? asRecord(latency).total_ns;
  return {
    duration: typeof total === 'number' ? toMs(total) : undefined,
    touchedUids: typeof touched === 'number' ? touched : undefined,
    fields: recordsIn(asRecord(execution).resolvers).slice(0, MAX_FIELDS).map(toFieldStretch),
    phases: isRecord(latency) ? dqlPhases(latency) : [],
    uidsByPredicate: isRecord(metrics) ? asRecord(metrics.num_uids) : undefined,
  };
}

function toFieldStretch(resolver: Record<string, unknown>): FieldStretch {
  const { fieldName, startOffset, duration, returnType, dgraph } = resolver;
  const phases: Stretch[] = [];
  for (const { label, startOffset, duration } of recordsIn(dgraph)) {
    if (typeof label !== 'string') continue;
    const phase = { name: label, offset: toMs(startOffset), duration: toMs(duration) };
    // A phase that did not run has neither an offset nor a duration.
    if (phase.offset + phase.duration > 0) phases.push(phase);
  }
  return {
    name: typeof fieldName === 'string' ? fieldName : '',
    offset: toMs(startOffset),
    duration: toMs(duration),
    returnType: typeof returnType === 'string' ? returnType : undefined,
    phases: phases.length > 1 ? phases.sort((a, b) => a.offset - b.offset) : phases,
  };
}

function dqlPhases(latency: Record<string, unknown>): Stretch[] {
  const phases: Stretch[] = [];
  let offset = 0;
  for (const name of DQL_PHASES) {
    const duration = toMs(latency[`${name}_ns`]);
    if (duration > 0) phases.push({ name, offset, duration });
    offset += duration;
  }
  return phases;
}

const toMs = (ns: unknown) => (typeof ns === 'number' && ns > 0 && ns < 1e18 ? ns / NS_PER_MS : 0);
const asRecord = (value: unknown) => (isRecord(value) ? value : {});
const recordsIn = (value: unknown) => (Array.isArray(value) ? value.filter(isRecord) : []);
