import { withoutPassingTime } from '../judge.ts';
import { type Dump, differences, exists, predicateOf } from '../stored/dump.ts';

/**
 * Compares what a write stored through the gateway and directly. A repair may only keep or give a value, and only
 * in the `repairable` predicates.
 */
export function compareEffects(
  before: Dump,
  ours: Dump,
  theirs: Dump,
  repairable: ReadonlySet<string>,
): 'same' | 'repaired' | 'different' {
  const [our, their] = [factsOf(before, ours), factsOf(before, theirs)];
  const isSame = (isCounted: (fact: Fact) => boolean) =>
    String(our.filter(isCounted).map(textOf).sort()) === String(their.filter(isCounted).map(textOf).sort());
  if (isSame(() => true)) return 'same';
  if (!isSame(({ cell }) => !repairable.has(predicateOf(cell)))) return 'different';

  // Beside what it leaves out, Dgraph may leave an old value where the default belongs.
  const old = new Set(factsOf(before, before).map(textOf));
  const unmatched = our.map(textOf);
  const isKept = (fact: Fact) => {
    if (old.has(textOf(fact))) return our.some(({ node, cell }) => node === fact.node && cell === fact.cell);
    const index = unmatched.indexOf(textOf(fact));
    return index >= 0 && unmatched.splice(index, 1).length > 0;
  };
  return their.every(isKept) ? 'repaired' : 'different';
}

interface Fact {
  node: string;
  cell: string;
  values: string[];
}

const textOf = ({ node, cell, values }: Fact) => `${node} ${cell} ${values}`;

/** New nodes get other uids each time, so they are not told apart. */
function factsOf(before: Dump, after: Dump): Fact[] {
  const named = (uid: string) => (exists(before, uid) ? uid : 'new');
  return differences(new Map(), after).map(({ uid, cell, after: values }) => ({
    node: named(uid),
    cell,
    values: values.map((value) => withoutPassingTime(value).replace(/0x[\da-f]+/, named)).sort(),
  }));
}
