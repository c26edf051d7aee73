import { withoutPassingTime } from '../judge.ts';
import { type Dump, targetOf } from './dump.ts';

/** By uid. Nodes that can't be told apart yet have one rank, and the ranks after it are left free for them. */
type Ranks = Map<string, number>;

/** Dgraph gives the nodes of a write their uids in no fixed order, and a seed should still pick the same node. */
export function inOrderOfContent(dump: Dump): Dump {
  const cells = [...dump].flatMap(([uid, node]) =>
    [...node].flatMap(([cell, values]) => values.map((value) => ({ uid, cell, value, to: targetOf(value) }))),
  );
  const edges = cells.flatMap(({ uid, cell, to }) => (to ? { uid, cell, to } : []));

  function rankBy(facts: [uid: string, fact: string][]): Ranks {
    const byNode = Map.groupBy(facts, ([uid]) => uid);
    const textOf = (uid: string) => String((byNode.get(uid) ?? []).map(([, fact]) => fact).sort());
    const texts = [...dump.keys()].map(textOf);
    const sorted = texts.toSorted();
    return new Map([...dump.keys()].map((uid, index) => [uid, sorted.indexOf(texts[index] as string)]));
  }

  /** Nodes with the same values may still differ in their neighbours, at any distance and in either direction. */
  function refine(ranks: Ranks): Ranks {
    const finer = rankBy([
      ...[...ranks].map(([uid, rank]): [string, string] => [uid, ` ${rank}`]),
      ...edges.flatMap(({ uid, cell, to }): [string, string][] => [
        [uid, `${cell} to ${ranks.get(to)}`],
        [to, `${cell} from ${ranks.get(uid)}`],
      ]),
    ]);
    return new Set(finer.values()).size > new Set(ranks.values()).size ? refine(finer) : ranks;
  }

  let ranks = refine(
    rankBy(cells.map(({ uid, cell, value, to }) => [uid, `${cell} ${to ? '' : withoutPassingTime(value)}`])),
  );
  for (;;) {
    const sorted = [...ranks].sort(([, a], [, b]) => a - b);
    const tied = sorted.find(([, rank], index) => rank === sorted[index - 1]?.[1]);
    if (!tied) return new Map(sorted.map(([uid]) => [uid, dump.get(uid) ?? new Map()]));
    // Either of two twins may come first, as long as their neighbours follow suit.
    ranks = refine(ranks.set(tied[0], tied[1] + 1));
  }
}
