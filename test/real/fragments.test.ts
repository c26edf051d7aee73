import { beforeAll, describe, expect, test } from 'vitest';
import { binary, dataOf, expectEachTime, REFUSED, TEXTS, useDatabase } from './database.ts';

const STORIES = `
interface Node { id: ID! }
type Story implements Node { title: String author: Writer }
type Writer implements Node { name: String }
`;

describe.skipIf(!binary)('fragments get the answer of the specification from a real Dgraph', () => {
  const database = useDatabase(TEXTS + STORIES);
  beforeAll(() =>
    database.write(
      'addStory(input: [{ title: "t", author: { name: "w" } }])',
      'addUser(input: [{ name: "ann" }, { name: "bob" }])',
      'addPost(input: [{ k: "post", draft: "of the post", likes: [{ name: "ann" }, { name: "bob" }] }])',
      'addReply(input: [{ k: "reply", draft: "of the reply", n: 1, likes: [{ name: "ann" }] }])',
      'addUser(input: [{ name: "reader", saved: [{ postRef: { k: "post" } }, { replyRef: { k: "reply" } }] }])',
    ),
  );
  const expectAnswer = (query, data) => expectEachTime(database.gateway, query, undefined, data);

  test.for(['...N author { ...N }', 'author { ...N } ...N'])(
    'one fragment on an interface names each type in %s',
    (selections) =>
      expectAnswer(`{ queryStory { ${selections} } } fragment N on Node { id __typename }`, {
        queryStory: [
          {
            id: expect.any(String),
            __typename: 'Story',
            author: { id: expect.any(String), __typename: 'Writer' },
          },
        ],
      }),
  );

  test.for([
    ['... on Reply { ... { n } }', ''],
    ['... on Reply { ... @include(if: true) { n } }', ''],
    ['... on Reply { ...R }', 'fragment R on Reply { ... { n } }'],
  ])('a field under a fragment without a type is there: %s', ([selections, fragment]) =>
    expectAnswer(`{ queryText(order: { asc: k }) { ${selections} } } ${fragment}`, {
      queryText: [{}, { n: 1 }],
    }),
  );

  test.for([
    ['... on Reply { ... on Text { k } }', ''],
    ['... on Text { ... on Reply { k } }', ''],
    ['... on Reply { ...T }', 'fragment T on Text { k }'],
  ])('only the members of both fragments get the field in %s', ([selections, fragment]) =>
    expectAnswer(`{ getUser(name: "reader") { saved { __typename ${selections} } } } ${fragment}`, {
      getUser: { saved: [{ __typename: 'Post' }, { __typename: 'Reply', k: 'reply' }] },
    }),
  );

  describe("an aggregate in one member's fragment", () => {
    const texts = (selections) => `queryText(order: { asc: k }) { ${selections} }`;
    const OF_REPLIES = '... on Reply { likesAggregate { nameMax } }';
    const OF_POSTS = '... on Post { total: likesAggregate { count } }';

    test('leaves the later fields of the other members their values, which Dgraph alone does not', async () => {
      const query = `{ ${texts(`k ${OF_REPLIES} draft`)} }`;
      await expectAnswer(query, {
        queryText: [
          { k: 'post', draft: 'of the post' },
          { k: 'reply', draft: 'of the reply', likesAggregate: { nameMax: 'ann' } },
        ],
      });
      expect((await dataOf(database.direct, query)).queryText[0]).toEqual({ k: 'post', draft: null });
    });

    test("is refused beside another member's, and what the refusal advises works", async () => {
      const { code, message } = await database.gateway.graphql(`{ ${texts(`${OF_REPLIES} ${OF_POSTS}`)} }`);
      expect([code, message]).toEqual([REFUSED, expect.stringContaining('Select queryText once for each')]);
      await expectAnswer(`{ replies: ${texts(OF_REPLIES)} posts: ${texts(OF_POSTS)} }`, {
        replies: [{}, { likesAggregate: { nameMax: 'ann' } }],
        posts: [{ total: { count: 2 } }, {}],
      });
    });
  });
});
