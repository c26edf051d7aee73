import type { ErrorEntry } from '../../base/errors.ts';
import { pathOf } from '../../graphql/tree/tree.ts';
import { canBeDenied, silentNulls } from '../errors/denials.ts';
import type { DgraphRequest } from '../request.ts';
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
export function findingsOfReply(request: DgraphRequest, measures: Measures): string[] {
  const { timings, touchedUids = 0, replyBytes, callMs, isSlow } = measures;
  const predicates = mostTouchedPredicates(timings);
  const findings = findingsOfNulls(request, measures);
  const place = () => predicates[0] ?? slowestRootField(request, timings) ?? request.type;
  const isAmplified = touchedUids >= AMPLIFIED.leastUids && touchedUids > replyBytes * AMPLIFIED.uidsPerByte;
  if (isAmplified && !onlyAdds(request)) findings.push(`read_amplification:${place()}`);
  if (isSlow && timings.duration !== undefined && timings.duration < callMs / 2)
    findings.push(`network:${place()}`);
  for (const predicate of predicates) findings.push(`predicate:${predicate}`);
  return findings;
}

/** Dgraph counts each value that it writes as a touched uid, so a large add would look like a scan. */
function onlyAdds({ reading }: DgraphRequest): boolean {
  return reading?.tree.roots.every(({ field }) => field.generated === 'add') === true;
}

function findingsOfNulls(request: DgraphRequest, { data, errors }: Measures): string[] {
  const findings = silentNulls(request, data, errors).map(
    (write) => `${canBeDenied(write, request) ? 'denied' : 'null_without_rule'}:${pathOf(write.selection)}`,
  );
  return [...new Set(findings)];
}

/** Dgraph counts uids for the whole request, so the field that took longest is the best guess at their place. */
function slowestRootField({ rootFields }: DgraphRequest, { fields }: Timings): string | undefined {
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
