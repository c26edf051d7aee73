import { expect, test } from 'vitest';
import { Random } from './random.ts';
import { inOrderOfContent } from './stored/order.ts';

// Nodes 0 and 1 differ only in what leads to them, 4 and 5 only two edges away, and the last two pairs not at all.
const NAMES = ['', '', 'a', 'b', '', '', '', '', 'c', 'c', 'd', 'd'];
const EDGES = { 2: 0, 3: 1, 4: 6, 5: 7, 6: 2, 7: 3, 8: 10, 9: 11 };

/** The nodes in their order, with each edge as the position of its target. */
function orderedWith(random) {
  const free = NAMES.map((_, index) => `0x${index + 1}`);
  const uids = NAMES.map(() => free.splice(random.below(free.length), 1)[0]);
  const nodes = NAMES.map((name, index) => {
    const next = index in EDGES ? [`{"uid":"${uids[EDGES[index]]}"}`] : [];
    return [uids[index], new Map(Object.entries({ name: [`"${name}"`], next }))];
  });
  const ordered = inOrderOfContent(new Map(nodes.sort(([a], [b]) => a - b)));
  return JSON.stringify([...ordered.values()].map(Object.fromEntries)).replace(/0x\d+/g, (uid) =>
    [...ordered.keys()].indexOf(uid),
  );
}

test('the order of the nodes does not depend on their uids', () => {
  const random = new Random(1);
  expect(new Set(Array.from({ length: 50 }, () => orderedWith(random))).size).toBe(1);
});
