import type { SelectionSetNode } from 'graphql';
import { type Edits, sourceOf } from '../document/rewriting.ts';
import { responseKeyOf } from '../document/values.ts';
import type { Plan, Selection } from '../reading/plan.ts';
import { invalid } from '../refusals.ts';

const isCount = ({ node }: Selection) => node.name.value === 'count';
const isStatistic = ({ node }: Selection) => /(Min|Max|Sum|Avg)$/.test(node.name.value);

/** Whether it takes the least, greatest, sum or average of the values behind an edge. */
export function summarisesEdge({ field, above, below }: Selection): boolean {
  return field.generated === 'aggregate' && above !== undefined && below.some(isStatistic);
}

/**
 * Dgraph computes an edge's `count` before its other aggregates, but reads them back in the order of selection. With
 * a count that comes later, it answers null for the rest of the node. So the count is also selected first.
 */
export function putCountsFirst({ selections, roots }: Plan, edits: Edits): void {
  const summaries = selections.filter(summarisesEdge);
  for (const { node, below } of summaries) {
    const counts = below.filter(isCount).map((count) => sourceOf(count.node));
    if (hasLateCount(below)) edits.inserted.set(node.selectionSet as SelectionSetNode, counts.join(' '));
  }
  if (summaries.length > 0) refuseSplitAggregates(roots);
}

function hasLateCount(selections: Selection[]): boolean {
  const distinct = [...new Map(selections.map((each) => [responseKeyOf(each.node), each])).values()];
  const first = distinct.findIndex(isStatistic);
  return first >= 0 && distinct.findLastIndex(isCount) > first;
}

/** One that is selected twice is merged. A count can't be added to its first part, which a fragment may share. */
function refuseSplitAggregates(siblings: Selection[]): void {
  const edges = siblings.filter(({ below }) => below.length > 0);
  for (const merged of Map.groupBy(edges, ({ node }) => responseKeyOf(node)).values()) {
    const summary = merged.find(summarisesEdge);
    const asSent = merged.flatMap(({ below }) => (summary ? [...below.filter(isCount), ...below] : below));
    if (!summary) refuseSplitAggregates(asSent);
    else if (hasLateCount(asSent)) {
      const name = summary.node.name.value.slice(0, 100);
      throw invalid(
        `${name} is selected twice, and Dgraph needs its count in the first of them.`,
        summary.node,
      );
    }
  }
}
