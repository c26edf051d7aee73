import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { parseRecord } from '../../base/json.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Timings } from './timings.ts';

// A plain read touches about one uid for every ten bytes that it returns.
const AMPLIFIED = { leastUids: 1000, uidsPerByte: 2 };
const MAX_PREDICATES = 3;
const NOT_PREDICATES = new Set(['', '_total', 'uid']);

/** What is known of a call once its reply has been read. */
export interface Measures {
  timings: Timings;
  touchedUids: number | undefined;
  /** A mutation's, unless it was streamed. */
  data: Uint8Array | undefined;
  replyBytes: number;
  errors: ErrorEntry[];
  /** Until the reply began. */
  callMs: number;
  isSlow: boolean;
}

/** The findings that only a reply shows, each as `<kind>:<place>`. */
export function findingsOfReply(operation: Operation, measures: Measures): string[] {
  const { timings, touchedUids = 0, replyBytes, callMs, isSlow } = measures;
  const predicates = mostTouchedPredicates(timings);
  const findings = deniedWrites(operation, measures).map((name) => `denied:${name}`);
  const place = () => predicates[0] ?? slowestRootField(operation, timings) ?? operation.type;
  if (touchedUids >= AMPLIFIED.leastUids && touchedUids > replyBytes * AMPLIFIED.uidsPerByte)
    findings.push(`read_amplification:${place()}`);
  if (isSlow && timings.duration !== undefined && timings.duration < callMs / 2)
    findings.push(`network:${place()}`);
  for (const predicate of predicates) findings.push(`predicate:${predicate}`);
  return findings;
}

/** Dgraph answers a write that an `@auth` rule denies with null, and gives no error for it. */
function deniedWrites({ type, rootFields, reading }: Operation, { data, errors }: Measures): string[] {
  if (type !== 'mutation' || !data || !reading) return [];
  const text = toText(data);
  // Only a reply that may hold a denial is worth parsing.
  const suspects = [...rootFields].filter(
    ([key, name]) =>
      text.includes(`"${key}":null`) &&
      reading.schema.field('Mutation', name).generated &&
      !errors.some(({ path }) => !path || path[0] === key),
  );
  const members = suspects.length > 0 ? parseRecord(text) : {};
  return [...new Set(suspects.filter(([key]) => members[key] === null).map(([, name]) => name))];
}

/** Dgraph counts uids for the whole request, so the field that took longest is the best guess at their place. */
function slowestRootField({ rootFields }: Operation, { fields }: Timings): string | undefined {
  const [slowest] = fields.toSorted((a, b) => b.duration - a.duration);
  return (slowest && rootFields.get(slowest.name)) ?? rootFields.values().next().value;
}

function mostTouchedPredicates({ uidsByPredicate }: Timings): string[] {
  if (!uidsByPredicate) return [];
  return Object.entries(uidsByPredicate)
    .filter(([name, count]) => !NOT_PREDICATES.has(name) && Number(count) > 0)
    .sort(([, a], [, b]) => Number(b) - Number(a))
    .slice(0, MAX_PREDICATES)
    .map(([name]) => name);
}
