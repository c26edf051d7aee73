import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { parseRecord } from '../../base/json.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import type { Operation } from '../../graphql/operation.ts';
import type { Write } from '../../graphql/reading/writes.ts';
import type { AuthRuleName } from '../../graphql/schema/model.ts';
import { pathOf } from '../../graphql/tree/tree.ts';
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
  const findings = silentNulls(operation, measures);
  const place = () => predicates[0] ?? slowestRootField(operation, timings) ?? operation.type;
  const isAmplified = touchedUids >= AMPLIFIED.leastUids && touchedUids > replyBytes * AMPLIFIED.uidsPerByte;
  if (isAmplified && !onlyAdds(operation)) findings.push(`read_amplification:${place()}`);
  if (isSlow && timings.duration !== undefined && timings.duration < callMs / 2)
    findings.push(`network:${place()}`);
  for (const predicate of predicates) findings.push(`predicate:${predicate}`);
  return findings;
}

/** Dgraph counts each value that it writes as a touched uid, so a large add would look like a scan. */
function onlyAdds({ reading }: Operation): boolean {
  return reading?.tree.roots.every(({ field }) => field.generated === 'add') === true;
}

/** Dgraph answers null, and gives no error, if an `@auth` rule denies a write or if the token is not valid. */
function silentNulls({ type, reading }: Operation, { data, errors }: Measures): string[] {
  if (type !== 'mutation' || !data || !reading) return [];
  const text = toText(data);
  const keyOf = ({ selection }: Write) => selection.key;
  // Only a reply that may hold such a null is worth parsing.
  const suspects = reading.writes.filter(
    (write) =>
      text.includes(`"${keyOf(write)}":null`) &&
      write.selection.field.generated &&
      !errors.some(({ path }) => !path || path[0] === keyOf(write)),
  );
  const members = suspects.length > 0 ? parseRecord(text) : {};
  const findings = suspects
    .filter((write) => members[keyOf(write)] === null)
    .map(
      (write) =>
        `${canBeDenied(write, reading.schema) ? 'denied' : 'null_without_rule'}:${pathOf(write.selection)}`,
    );
  return [...new Set(findings)];
}

/**
 * Rules for updates and deletes only narrow the filter of those mutations, which leaves a payload. A null takes a
 * rule for a new node, for an upserted one, or for one that loses an edge to this write.
 */
function canBeDenied({ selection, nodes, changes }: Write, schema: Schema): boolean {
  const hasRule = (type: string, name: AuthRuleName) =>
    schema.membersOf(type).some((member) => schema.type(member)?.authRules?.[name]);
  const isAdd = selection.field.generated === 'add';
  return (
    nodes.some(
      ({ type, action }) => (action === 'add' || (action === 'update' && isAdd)) && hasRule(type, action),
    ) || changes.some(({ type, by }) => by === 'displacing' && hasRule(type, 'update'))
  );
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
