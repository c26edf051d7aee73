import { invalidIn } from '../refusals.ts';
import type { Selection, Tree } from '../tree/tree.ts';

const isCount = ({ name }: Selection) => name === 'count';
const isStatistic = ({ name }: Selection) => /(Min|Max|Sum|Avg)$/.test(name);
const aggregatesEdge = ({ field, above }: Selection) =>
  field.generated === 'aggregate' && above !== undefined;

/** Whether it takes the least, greatest, sum or average of the values behind an edge. */
export function summarisesEdge(selection: Selection): boolean {
  return aggregatesEdge(selection) && selection.below.some(isStatistic);
}

/** Dgraph reads its results back in the order of selection. Where it finds another, the rest of the node is null. */
export function orderAggregates({ selections }: Tree): void {
  for (const selection of selections) {
    if (selection.isLeaf) continue;
    if (summarisesEdge(selection)) putCountsFirst(selection);
    if (selection.below.some(isOfSomeMembers)) putLast(selection);
  }
}

/** An edge's `count` is computed before its other aggregates. */
function putCountsFirst(aggregate: Selection): void {
  const { below } = aggregate;
  if (below.findLastIndex(isCount) > below.findIndex(isStatistic))
    aggregate.below = [...below.filter(isCount), ...below.filter((each) => !isCount(each))];
}

/** It is computed for the other members too, and then stands in the way of whatever follows for them. */
const isOfSomeMembers = (selection: Selection) =>
  aggregatesEdge(selection) && selection.fragments.length > 0 && !selection.field.isGuess;

function putLast(outer: Selection): void {
  const blocks = (earlier: Selection, later: Selection) =>
    later.name !== '__typename' && !later.members.isSubsetOf(earlier.members);
  const aggregates = outer.below.filter(isOfSomeMembers).sort((a, b) => b.members.size - a.members.size);
  const clash = aggregates.slice(1).find((each, index) => blocks(aggregates[index] as Selection, each));
  if (clash) {
    const reason = `Dgraph can't aggregate edges for different types side by side. Select ${outer.name} once for each, under aliases`;
    throw invalidIn(clash, reason);
  }
  const narrowest = aggregates.at(-1) as Selection;
  if (outer.below.slice(outer.below.findIndex(isOfSomeMembers)).some((later) => blocks(narrowest, later)))
    outer.below = [...outer.below.filter((each) => !isOfSomeMembers(each)), ...aggregates];
}
