import { FINDING_REMEDIES } from '../remedies/findings.ts';
import { adviceFor } from '../remedies/remedy.ts';
import type { Finding } from './model.ts';

type Kind = keyof typeof FINDING_REMEDIES;

const KINDS: string[] = Object.keys(FINDING_REMEDIES);

/** Each opens a trace's headline. */
const CAUSES: Record<Kind, (place: string) => string> = {
  denied: (place) => `An @auth rule denied ${place}, or Dgraph turned down the token`,
  null_without_rule: (place) =>
    `Dgraph probably turned down the token, since no @auth rule for ${place} is known`,
  network: () => 'The network or a queue held up the call to Dgraph',
  cascade: () => '@cascade filters after it has fetched everything',
  large_offset: (place) => `Dgraph reads all that the offset of ${place} skips`,
  auth_rule: (place) => `The @auth rule on ${place} runs a query for every candidate`,
  sorted_without_first: (place) =>
    `Dgraph may have stopped ${place} at 1,000, as it is sorted without "first"`,
  unbounded_list: (place) => `Without "first", ${place} returns every item`,
  read_amplification: () => 'Dgraph read far more than it returned',
  predicate: (place) => `Dgraph touched ${place} most`,
};

/** A newer gateway may send other kinds. */
const isKnown = (kind: string): kind is Kind => KINDS.includes(kind);

export function causeOf({ kind, place }: Finding): string {
  return isKnown(kind) ? CAUSES[kind](place) : `${kind} at ${place}`;
}

export function remedyOf({ kind, place }: Finding): string | undefined {
  return isKnown(kind) ? adviceFor(FINDING_REMEDIES[kind], place) : undefined;
}

/** The likeliest cause first. */
export function rankFindings(findings: Finding[]): Finding[] {
  return findings.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
}
