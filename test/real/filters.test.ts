import { beforeEach, describe, expect, test } from 'vitest';
import { binary, dataOf, expectEachTime, REFUSED, TEXTS, TRIES, useDatabase } from './database.ts';

describe.skipIf(!binary)('a filter on a real Dgraph', () => {
  const database = useDatabase(TEXTS);
  const REPLIES = '[{ k: "1", n: 1 }, { k: "2", n: 2 }, { k: "3", n: 3 }, { k: "4", n: 4 }, { k: "none" }]';
  const restore = () => database.write(`addReply(input: ${REPLIES}, upsert: true)`);
  beforeEach(restore);

  const read = (filter, definitions = '') =>
    `query ${definitions} { queryReply(filter: ${filter}, order: { asc: k }) { k } }`;
  const remove = (filter, definitions = '') =>
    `mutation ${definitions} { deleteReply(filter: ${filter}) { numUids } }`;
  const replies = (...keys) => ({ queryReply: keys.map((k) => ({ k: String(k) })) });
  const left = () => dataOf(database.direct, read('{}'));

  describe('with several operators on one field', () => {
    test.for([
      ['a literal', remove('{ n: { gt: 1, lt: 3 } }')],
      ['a variable', remove('$f', '($f: ReplyFilter!)'), { f: { n: { gt: 1, lt: 3 } } }],
      ['a variable for the operators', remove('{ n: $n }', '($n: IntFilter)'), { n: { gt: 1, lt: 3 } }],
      ['a default', remove('$f', '($f: ReplyFilter! = { n: { gt: 1, lt: 3 } })')],
    ])('in %s deletes only what passes all of them', async ([, query, variables]) => {
      for (let round = 0; round < TRIES; round++) {
        await dataOf(database.gateway, query, variables);
        expect(await left()).toEqual(replies(1, 3, 4, 'none'));
        await restore();
      }
    });

    test.for([
      [{ n: { gt: 1, lt: 4, le: 2 } }, [2]],
      [{ not: { n: { gt: 1, lt: 3 } } }, [1, 3, 4, 'none']],
      [{ n: { gt: 1, lt: 3 }, or: { n: { ge: 4, le: 9 } } }, [2, 4]],
      [{ n: { gt: 1, lt: 4 }, and: { k: { in: ['1', '3', '4'] } } }, [3]],
    ])('%j finds %j', ([f, keys]) =>
      expectEachTime(database.gateway, read('$f', '($f: ReplyFilter)'), { f }, replies(...keys)),
    );
  });

  describe('with null for the operators that a typed client does not use', () => {
    test.for([
      ['a literal', read('{ n: { ge: 3, le: null, eq: null, in: null } }')],
      ['a variable', read('$f', '($f: ReplyFilter)'), { f: { n: { ge: 3, le: null, eq: null } } }],
      ['another order', read('$f', '($f: ReplyFilter)'), { f: { n: { eq: null, le: null, ge: 3 } } }],
    ])('in %s goes by the one that has a value', ([, query, variables]) =>
      expectEachTime(database.gateway, query, variables, replies(3, 4)),
    );

    test('deletes by the one that has a value', async () => {
      for (let round = 0; round < TRIES; round++) {
        await dataOf(database.gateway, remove('$f', '($f: ReplyFilter!)'), {
          f: { n: { ge: 3, le: null, eq: null } },
        });
        expect(await left()).toEqual(replies(1, 2, 'none'));
        await restore();
      }
    });

    test.for([
      ['a read', read('$f', '($f: ReplyFilter)')],
      ['a delete', remove('$f', '($f: ReplyFilter!)')],
    ])('is refused in %s if all are null, which could mean "any value" or "no value"', async ([, query]) => {
      const { code, message } = await database.gateway.graphql(query, { f: { n: { ge: null, eq: null } } });
      expect([code, message]).toEqual([REFUSED, expect.stringContaining('every operator on "n" is null')]);
      expect(await left()).toEqual(replies(1, 2, 3, 4, 'none'));
    });

    test('still finds the nodes without a value by eq: null alone', async () => {
      expect(await dataOf(database.gateway, read('{ n: { eq: null } }'))).toEqual(replies('none'));
    });
  });

  test.for([
    ['ids', remove('{ id: null, n: { eq: 1 } }')],
    ['ids, as a default', remove('{ id: $ids, n: { eq: 1 } }', '($ids: [ID!] = null)')],
    ['"in"', remove('{ k: { in: null }, n: { eq: 1 } }')],
  ])('a null that is written for %s deletes nothing, as it does directly', async ([, query]) => {
    for (const side of [database.direct, database.gateway])
      expect(await dataOf(side, query)).toEqual({ deleteReply: { numUids: 0 } });
  });

  test.for([
    [
      '{ by: { name: { eq: "ann" } } }',
      { by: { name: { eq: 'ann' } } },
      "Dgraph's filters can't follow an edge",
    ],
    [
      '{ not: { likes: { has: name } } }',
      { not: { likes: { has: 'name' } } },
      "Dgraph's filters can't follow an edge",
    ],
    ['{ draft: { eq: "a" } }', { draft: { eq: 'a' } }, 'Reply.draft has no @search'],
  ])('%s is told why Dgraph has no such filter', async ([literal, f, reason]) => {
    for (const request of [[read(literal)], [read('$f', '($f: ReplyFilter)'), { f }]]) {
      const { code, message } = await database.gateway.graphql(...request);
      expect([code, message]).toEqual([REFUSED, expect.stringContaining(reason)]);
      expect((await database.direct.graphql(...request)).json.data).toBeUndefined();
    }
  });
});
