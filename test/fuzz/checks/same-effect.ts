import { withoutPassingTime } from '../judge.ts';
import { type Dump, differences, exists, predicateOf } from '../stored/dump.ts';

/**
 * Compares what a write stored through the gateway and directly. A repair may only keep or give a value, and only
 * in the `repairable` predicates. With `hasTwoWrites`, a new node may hold an old value too: the first write's.
 */
export function compareEffects(
  before: Dump,
  ours: Dump,
  theirs: Dump,
  repairable: ReadonlySet<string>,
  hasTwoWrites = false,
): 'same' | 'repaired' | 'different' {
  const [our, their] = [factsOf(before, ours), factsOf(before, theirs)];
  const isSame = (isCounted: (fact: Fact) => boolean) =>
    String(our.filter(isCounted).map(textOf).sort()) === String(their.filter(isCounted).map(textOf).sort());
  if (isSame(() => true)) return 'same';
  if (!isSame(({ cell }) => !repairable.has(predicateOf(cell)))) return 'different';

  // Beside what it leaves out, Dgraph may leave an old value where the default belongs.
  const old = new Set(factsOf(before, before).map(textOf));
  const keyOf = (fact: Fact) => textOf(hasTwoWrites && fact.node === 'new' ? { ...fact, values: [] } : fact);
  const unmatched = our.map(keyOf);
  const isKept = (fact: Fact) => {
    if (old.has(textOf(fact))) return our.some(({ node, cell }) => node === fact.node && cell === fact.cell);
    const index = unmatched.indexOf(keyOf(fact));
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
