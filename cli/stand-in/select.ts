import type { Node, Store } from './store.ts';

type Orderable = 'name' | 'distanceKm' | 'magnitude';

export interface Filter {
  id?: string[] | null;
  name?: { eq?: string | null; in?: (string | null)[] | null } | null;
  has?: (Orderable | 'constellation' | 'stars' | null)[] | null;
  and?: (Filter | null)[] | null;
  or?: (Filter | null)[] | null;
  not?: Filter | null;
}

export interface Order {
  asc?: Orderable | null;
  desc?: Orderable | null;
  then?: Order | null;
}

export interface Selection {
  filter?: Filter | null;
  order?: Order | null;
  first?: number | null;
  offset?: number | null;
}

export function select(store: Store, nodes: Node[], { filter, order, first, offset }: Selection): Node[] {
  const found = nodes.filter((node) => matches(store, node, filter)).sort((a, b) => compare(a, b, order));
  // As in Dgraph, `first: 0` means all of them and a negative one counts from the end.
  if (first && first < 0) return found.slice(first);
  return found.slice(Math.max(offset ?? 0, 0)).slice(0, first || undefined);
}

/** The conditions of a filter must all hold, unless one of its `or` branches does. */
function matches(store: Store, node: Node, filter?: Filter | null): boolean {
  const { id, name, has, and, or, not } = filter ?? {};
  const test = (inner: Filter | null) => matches(store, node, inner);
  const conditions = [
    id?.includes(node.id),
    name?.eq === undefined ? undefined : name.eq === node.name,
    name?.in?.includes(node.name),
    has?.every((field) => {
      if (field === 'constellation') return store.constellationOf(node) !== undefined;
      if (field === 'stars') return store.starsOf(node).length > 0;
      return field === null || node[field] !== undefined;
    }),
    and?.every(test),
    not ? !test(not) : undefined,
  ].filter((holds) => holds !== undefined);
  if (!or?.length) return conditions.every(Boolean);
  return (conditions.length > 0 && conditions.every(Boolean)) || or.some(test);
}

/** Nodes without the value come last in both directions. */
function compare(a: Node, b: Node, order?: Order | null): number {
  const field = order?.asc ?? order?.desc;
  if (!order || !field) return 0;
  const [left, right] = [a[field], b[field]];
  if (left === right) return compare(a, b, order.then);
  if (left === undefined) return 1;
  if (right === undefined) return -1;
  return left < right === Boolean(order.asc) ? -1 : 1;
}
