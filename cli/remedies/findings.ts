import type { Remedy } from './remedy.ts';

const LOOK_AT_NETWORK = 'Look at the network between the Worker and Dgraph, and not at the query.';

/** By the kind of a finding, in the order in which they explain a call best. `when` is about the finding's place. */
export const FINDING_REMEDIES = {
  denied: [
    {
      cause: 'A write came back null, and its type has an `@auth` rule for it',
      advice:
        "Send a token whose claims pass the rules of the types that it writes. A token that Dgraph doesn't accept gets the same answer as none.",
    },
  ],
  null_without_rule: [
    {
      cause: 'A write came back null although no `@auth` rule for it is known',
      advice:
        "Compare the token's audience, expiry and key with the schema's `Dgraph.Authorization` line. If you have just added a rule, that may be the cause instead: the gateway learns of it within 30 seconds.",
    },
  ],
  network: [
    {
      cause: 'The call took `TRACE_SLOW_MS` or more, and most of that outside Dgraph',
      advice: LOOK_AT_NETWORK,
    },
  ],
  cascade: [
    {
      cause: 'With `@cascade`, Dgraph fetches every node before it applies `first`',
      advice:
        'Start at the end that has few nodes and follow the inverse edge, or filter an indexed field with `eq`.',
    },
  ],
  large_offset: [
    {
      cause: '`offset` is 1,000 or more, and Dgraph walks past all that it skips',
      advice: 'In place of `offset`, filter on the last value that you saw, in a field with `@search`.',
    },
  ],
  auth_rule: [
    {
      cause: "The type's `@auth` rule is a query, which Dgraph runs for every candidate",
      advice: 'Leave the rule fewer candidates: narrow the filter, or reach the nodes from a parent.',
    },
  ],
  sorted_without_first: [
    {
      cause: 'A list has `order` but no `first`, so Dgraph stops it at 1,000 nodes without a word',
      advice: 'Give it a `first`, which may be larger than 1,000.',
    },
  ],
  unbounded_list: [
    { cause: 'A list has no `first`, or `first: 0`, and no filter by id', advice: 'Give it a `first`.' },
  ],
  read_amplification: [
    {
      cause: 'An aggregate touched many nodes',
      when: /^aggregate[A-Z]/,
      advice:
        'An aggregate reads every node that its filter admits. Narrow the filter, or [cache it](caching.md).',
    },
    {
      cause: 'A lookup of one node touched many',
      when: /^get[A-Z]/,
      advice:
        'The lists below it are filtered, sorted or counted in full. Narrow them, or [cache it](caching.md).',
    },
    {
      cause: 'Dgraph touched at least 1,000 uids, and more than two for each byte that it returned',
      advice:
        'Start from fewer nodes, with `eq` or `in` on an indexed field. `has` and range filters touch every node of the type.',
    },
  ],
  predicate: [
    {
      cause: 'It is one of the three predicates that a DQL query touched most',
      advice: 'Narrow the part of the query that reads it.',
    },
  ],
} satisfies Record<string, Remedy[]>;

/** By where a slow operation spent most of its time, if no finding explains that. */
export const DELAY_REMEDIES = {
  read: {
    cause: 'To Dgraph, which touched many nodes for a read',
    advice: 'Ask for fewer nodes or fields, or [cache the result](caching.md).',
  },
  write: {
    cause: 'To Dgraph, which touched many nodes for a write',
    advice:
      'A write takes time for each value that it changes, and each node that its filter looks at. Split a large one into several.',
  },
  waiting: {
    cause: 'To Dgraph, which touched few nodes',
    advice:
      "With so little data, Dgraph was probably waiting: for a resolver of yours, for its cluster or for a busy machine. Look at Dgraph's load.",
  },
  network: { cause: 'To the network between the gateway and Dgraph', advice: LOOK_AT_NETWORK },
  retries: {
    cause: 'To attempts that failed',
    advice: "Look at the error of each earlier attempt's span, and at the Alpha that it names.",
  },
  tries: {
    cause: "To a transaction's failed tries. A quick operation that was retried gets this advice too",
    advice:
      'Nothing of a failed try is applied, and a few retries are normal. If conflicts are frequent, keep the transaction short, and let it write and lock fewer nodes that others need.',
  },
  calls: {
    cause: "To a handler's many calls to Dgraph",
    advice: 'Read in one query what the handler needs, and give `tx.mutate` all its nodes at once.',
  },
  fetch: {
    cause: "To a handler's own `fetch`",
    advice:
      "Look at that service. Send fetches together if they don't depend on each other, and give `waitUntil` those whose answer you don't need.",
  },
  handler: {
    cause: "To a handler's own code",
    advice:
      'Look at what it computes or waits for, such as a binding or the body of a reply. In a new isolate, the first `tx.mutate` also waits for the schema.',
  },
  gateway: {
    cause: 'To the gateway',
    advice:
      "A new isolate first reads the schema and the tokens' keys. If later requests are slow too, look at your hook and at the functions in your rules.",
  },
  browser: {
    cause: 'To the network between the browser and the gateway',
    advice:
      "Look at the request in the browser's network panel: it may have waited for others, or for a preflight.",
  },
} satisfies Record<string, Remedy>;

export const DROPPED_TOKEN: Remedy = {
  cause: 'A signed-in user gets empty lists, and the log line has `droppedHeaders`',
  advice: 'If Dgraph reads its token in that header, name the header in `DGRAPH_AUTH_HEADER`.',
};
