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
      cause: () => 'an @auth rule denied it, or Dgraph turned down the token',
      remedy:
        'Check that the request has a token whose claims satisfy the rules of the types that it writes. An expired token, or one for another audience, gets the same answer.',
    },
    null_without_rule: {
      cause: () => 'no @auth rule is known to stand in its way, so Dgraph probably turned down the token',
      remedy:
        "Compare the token's audience, expiry and key with the schema's Dgraph.Authorization line. With JWT_AUDIENCE and that key set, the gateway refuses such a token and says why.",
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
      cause: (place) => `${place} is sorted and has no "first", so Dgraph may have stopped it at 1,000`,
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

export function causeOf({ kind, place }: Finding): string {
  return WORDINGS.get(kind)?.cause(place) ?? `${kind} at ${place}`;
}

export function remedyOf({ kind }: Finding): string | undefined {
  return WORDINGS.get(kind)?.remedy;
}

/** The likeliest cause first. */
export function rankFindings(findings: Finding[]): Finding[] {
  return findings.toSorted((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
}
