import { describe, expect, test } from 'vitest';
import { queryDql } from '../../cli/dgraph/admin.ts';
import { Random } from '../fuzz/random.ts';
import { transaction } from '../handlers/rig.ts';
import { binary, dataOf, useDatabase } from './database.ts';

const SCHEMA = `type N {
  id: ID!
  parent: N @hasInverse(field: children)
  children: [N]
  partner: N @hasInverse(field: partner)
  likes: [N] @hasInverse(field: fans)
  fans: [N]
}`;
const INVERSES = { parent: 'children', children: 'parent', partner: 'partner', likes: 'fans', fans: 'likes' };
const isSingle = (field) => field === 'parent' || field === 'partner';
const mirrorOf = (edge) => {
  const [from, field, to] = edge.split(' ');
  return `${to} ${INVERSES[field]} ${from}`;
};

/** The edges after one change, with every end that it affects. */
function changed(edges, nodes, random) {
  const [from, field, to] = [random.pick(nodes), random.pick(Object.keys(INVERSES)), random.pick(nodes)];
  const without = (isGone) => edges.filter((edge) => !isGone(edge) && !isGone(mirrorOf(edge)));
  if (random.chance(0.25)) return without((edge) => edge.startsWith(`${from} ${field} `));
  const added = [`${from} ${field} ${to}`, mirrorOf(`${from} ${field} ${to}`)];
  const displaced = added
    .filter((edge) => isSingle(edge.split(' ')[1]))
    .map((edge) => edge.replace(/\S+$/, ''));
  return [...new Set([...without((edge) => displaced.some((start) => edge.startsWith(start))), ...added])];
}

describe.skipIf(!binary)('random changes of inverse edges, on a real Dgraph', () => {
  const database = useDatabase(SCHEMA, 'withHandlers');

  async function storedEdges() {
    const selection = Object.keys(INVERSES).map((field) => `${field}: N.${field} { uid }`);
    const { nodes } = await queryDql(database.url, `{ nodes(func: type(N)) { uid ${selection.join(' ')} } }`);
    return nodes
      .flatMap(({ uid, ...fields }) =>
        Object.entries(fields).flatMap(([field, ends]) =>
          [ends].flat().map((end) => `${uid} ${field} ${end.uid}`),
        ),
      )
      .sort();
  }

  test('mutate accepts each whole change, and no part of one that leaves the ends at odds', async () => {
    const random = new Random(20270102);
    const { addN } = await dataOf(
      database.direct,
      `mutation { addN(input: [${Array(5).fill('{ likes: [] }')}]) { n { id } } }`,
    );
    const nodes = addN.n.map(({ id }) => id).sort();
    let refusals = 0;
    for (let round = 0; round < 60; round++) {
      const before = await storedEdges();
      const wanted = changed(changed(before, nodes, random), nodes, random).sort();
      const isWhole = random.chance(0.6);
      const toNodes = (edges, others) =>
        edges
          .filter((edge) => !others.includes(edge) && (isWhole || random.chance(0.7)))
          .map((edge) => edge.split(' '))
          .map(([uid, field, to]) => ({ uid, [`N.${field}`]: { uid: to } }));
      const mutation = { set: toNodes(wanted, before), delete: toNodes(before, wanted) };

      const { status } = await database.gateway.post('/run', [transaction(['mutate', mutation])]);
      const after = await storedEdges();
      refusals += Number(status !== 200);
      if (isWhole) expect([status, after], JSON.stringify({ before, mutation })).toEqual([200, wanted]);
      else expect(after.map(mirrorOf).sort(), JSON.stringify({ before, mutation })).toEqual(after);
    }
    expect(refusals).toBeGreaterThan(5);
  });
});
