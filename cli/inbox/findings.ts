import type { Finding } from './model.ts';

interface Wording {
  /** Ends a trace's summary. */
  cause(place: string): string;
  remedy?: string;
}

/** In the order in which they explain a call best. docs/findings.md has the remedies at length. */
const WORDINGS = new Map<string, Wording>(
  Object.entries({
    denied: {
      cause: (place) => `Dgraph answered ${place} with null and no error`,
      remedy:
        "Check that the request has a token, and that its claims satisfy the type's rule for this write.",
    },
    network: {
      cause: () => 'the time went to the network or to a queue',
      remedy: 'Look at the way from the Worker to Dgraph, not at the query.',
    },
    cascade: {
      cause: () => '@cascade filters after it has fetched everything',
      remedy:
        'Start at the selective end and follow the inverse edge, or filter on an indexed field with eq.',
    },
    large_offset: {
      cause: (place) => `${place} reads all that its offset skips`,
      remedy: 'In place of offset, filter on the last value seen, on a field with @search.',
    },
    auth_rule: {
      cause: (place) => `the @auth rule on ${place} runs a query for every candidate`,
      remedy: 'The rule runs before "first" applies. Reach the nodes from a parent, so that there are fewer.',
    },
    sorted_without_first: {
      cause: (place) => `${place} is sorted and has no "first", so Dgraph silently stops it at 1,000`,
      remedy: 'Dgraph stops a sorted list at 1,000 unless it has a "first" argument. Add one.',
    },
    unbounded_list: {
      cause: (place) => `${place} has no "first", so it returns every item`,
      remedy: 'Bound the list with a "first" argument.',
    },
    read_amplification: {
      cause: () => 'Dgraph read far more than it returned',
      remedy: 'Start from fewer nodes: use get, or eq on an indexed field, which avoid a scan.',
    },
    predicate: { cause: (place) => `${place} is among the predicates that it touched most` },
  } satisfies Record<string, Wording>),
);

const KINDS = [...WORDINGS.keys()];
const WASTED_READS = ['cascade', 'large_offset', 'auth_rule'];
const LARGE_REPLY_BYTES = 100_000;

export function causeOf({ kind, place }: Finding): string {
  return WORDINGS.get(kind)?.cause(place) ?? `${kind} at ${place}`;
}

export function remedyOf({ kind }: Finding): string | undefined {
  return WORDINGS.get(kind)?.remedy;
}

/** The likeliest cause first. A large reply that accounts for the uids points at a list, not at wasted reads. */
export function rankFindings(findings: Finding[], replyBytes: number): Finding[] {
  const isAllReturned =
    replyBytes >= LARGE_REPLY_BYTES && !findings.some(({ kind }) => kind === 'read_amplification');
  const rank = ({ kind }: Finding) =>
    !KINDS.includes(kind) || (isAllReturned && WASTED_READS.includes(kind))
      ? KINDS.length
      : KINDS.indexOf(kind);
  return findings.toSorted((a, b) => rank(a) - rank(b));
}
