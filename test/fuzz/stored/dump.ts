/** What is stored: by uid and then by predicate, the sorted values as JSON text. A language has its own entry. */
export type Dump = Map<string, Map<string, string[]>>;

export const TYPE = 'dgraph.type';

/** One predicate of one node, where two dumps disagree. */
export interface Difference {
  uid: string;
  cell: string;
  before: string[];
  after: string[];
}

export const valuesAt = (dump: Dump, uid: string, cell = '') => dump.get(uid)?.get(cell) ?? [];

/** A delete can leave values behind, but never the type. */
export const exists = (dump: Dump, uid: string) => valuesAt(dump, uid, TYPE).length > 0;

export const isOfType = (dump: Dump, uid: string, { storedAs }: { storedAs: string }) =>
  valuesAt(dump, uid, TYPE).includes(`"${storedAs}"`);

export const nodesOf = (dump: Dump, type: { storedAs: string }) =>
  [...dump.keys()].filter((uid) => isOfType(dump, uid, type));

/** The node that an edge's value leads to. */
export const targetOf = (value = '') => /^\{"uid":"(\w+)"\}$/.exec(value)?.[1];

export const predicateOf = (cell: string) => cell.replace(/@.*/, '');

export function differences(earlier: Dump, later: Dump): Difference[] {
  const keysOf = (...maps: (Map<string, unknown> | undefined)[]) => [
    ...new Set(maps.flatMap((map) => [...(map?.keys() ?? [])])),
  ];
  return keysOf(earlier, later)
    .flatMap((uid) =>
      keysOf(earlier.get(uid), later.get(uid)).map((cell) => ({
        uid,
        cell,
        before: valuesAt(earlier, uid, cell),
        after: valuesAt(later, uid, cell),
      })),
    )
    .filter(({ before, after }) => String(before) !== String(after));
}

export const describe = ({ uid, cell, before, after }: Difference) =>
  `${uid} ${cell}: [${before}] to [${after}]`;
