import { describe, expect, test } from 'vitest';
import { binary, dataOf, expectEachTime, REFUSED, TEXTS, useDatabase } from './database.ts';

const PAGES = `
interface Page { id: ID! heading: String! @id vector: [Float!] @embedding @search(by: ["hnsw"]) }
type Article implements Page { words: Int }
type Draft implements Page { notes: String }
`;
const HIDDEN = { read: 'nobody' };
const RULES = { Post: { fields: { draft: HIDDEN, by: HIDDEN, likes: HIDDEN } } };

describe.skipIf(!binary)('what a rule hides stays hidden where Dgraph goes by predicates', () => {
  const database = useDatabase(TEXTS + PAGES);

  const storeTexts = (ofPost) =>
    database.write(
      'deleteText(filter: {})',
      'deleteUser(filter: {})',
      'addUser(input: [{ name: "ann" }, { name: "bob" }])',
      `addPost(input: [{ k: "post", ${ofPost} }])`,
      'addReply(input: [{ k: "reply", draft: "open", by: { name: "ann" }, likes: [{ name: "ann" }] }])',
      'addUser(input: [{ name: "reader", texts: [{ k: "post" }, { k: "reply" }] }])',
    );
  const storePages = (ofDraft) =>
    database.write(
      'deletePage(filter: {})',
      'addArticle(input: [{ heading: "first", vector: [1, 1] }, { heading: "second", vector: [5, 5] }])',
      `addDraft(input: [{ ${ofDraft} }])`,
    );

  /** Stores each secret in turn. The gateway must not tell them apart, although Dgraph does. */
  async function expectOnlyDgraphLeaks({ store = storeTexts, secrets, rules = RULES, query, variables }) {
    const gateway = database.gatewayWith({ rules });
    const [ours, dgraphs] = [new Set(), new Set()];
    for (const secret of secrets) {
      await store(secret);
      const before = await database.stored();
      const { json, status, code } = await gateway.graphql(query, variables);
      expect(status).toBe(200);
      expect(code).toBeOneOf([undefined, REFUSED, 'FORBIDDEN']);
      expect(await database.stored()).toEqual(before);
      ours.add(JSON.stringify([json.data, json.errors?.map(({ message }) => message)]));
      dgraphs.add(JSON.stringify((await database.direct.graphql(query, variables)).json.data));
    }
    expect([...ours]).toEqual([...ours].slice(0, 1));
    expect(dgraphs.size, "Dgraph's own answers").toBe(secrets.length);
  }

  describe("a union's reference under a misspelt key", () => {
    const link = (refs, definitions = '') => `mutation ${definitions} {
      updatePost(input: { filter: { k: { eq: "post" } }, set: { refs: ${refs} } }) { numUids } }`;
    const LITERAL = link('{ UserRef: { name: "a", replies: ["uid(x)"] } }');
    const READ = '{ getUser(name: "a") { replies { draft } } }';

    test('makes Dgraph link the post as a reply', async () => {
      await storeTexts('draft: "secret"');
      await dataOf(database.direct, LITERAL);
      expect(await dataOf(database.direct, READ)).toEqual({ getUser: { replies: [{ draft: 'secret' }] } });
    });

    test.for([
      ['a literal', LITERAL],
      ['a list', link('[{ UserRef: { name: "a", replies: ["uid(x)"] } }]')],
      [
        'a variable',
        link('$refs', '($refs: [ItemRef])'),
        { refs: { UserRef: { name: 'a', replies: ['uid(x)'] } } },
      ],
      ['a default', link('$refs', '($refs: [ItemRef] = { UserRef: { name: "a", replies: ["uid(x)"] } })')],
    ])('is refused in %s', async ([, query, variables]) => {
      await storeTexts('draft: "secret"');
      const gateway = database.gatewayWith({ rules: RULES });
      const before = await database.stored();
      const { code, message } = await gateway.graphql(query, variables);
      expect([code, message]).toEqual([REFUSED, expect.stringContaining('Did you mean "userRef"?')]);
      expect(await database.stored()).toEqual(before);
      expect(await dataOf(gateway, READ)).toEqual({ getUser: null });
    });
  });

  const BY_ANN = '... on Reply { by(filter: { name: { eq: "ann" } }) { name } }';
  const AUTHORS = ['by: { name: "ann" }', 'by: { name: "bob" }'];

  test.for([
    ['a repeated field', `{ getUser(name: "reader") { texts @cascade { k } texts { ${BY_ANN} } } }`],
    [
      'a repeated field with a variable',
      `query ($f: UserFilter) { getUser(name: "reader") {
        texts @cascade { k } texts { ... on Reply { by(filter: $f) { name } } } } }`,
      { f: { name: { eq: 'ann' } } },
    ],
    [
      'one of two fields that share a fragment',
      `{ getUser(name: "reader") { a: texts @cascade { ...F } b: texts { ...F } } } fragment F on Text { k ${BY_ANN} }`,
    ],
    [
      'a field whose fragment another field adds to',
      `{ a: getUser(name: "reader") @cascade { ...F } b: getUser(name: "reader") { ...F texts { ${BY_ANN} } } }
        fragment F on User { texts { k } }`,
    ],
    [
      'a field whose fragment an earlier field adds to',
      `{ a: getUser(name: "reader") { ...F texts { ${BY_ANN} } } b: getUser(name: "reader") @cascade { ...F } }
        fragment F on User { texts { k } }`,
    ],
  ])("@cascade on %s doesn't show a post's author", async ([, query, variables]) => {
    await expectOnlyDgraphLeaks({ secrets: AUTHORS, query, variables });
  });

  test.for([
    ['a literal', '', '{ name: { eq: "ann" } }'],
    ['a variable', '($f: UserFilter)', '$f', { f: { name: { eq: 'ann' } } }],
  ])(
    "a reply's aggregate, filtered by %s, doesn't show who likes a post",
    async ([, definitions, filter, variables]) => {
      await expectOnlyDgraphLeaks({
        rules: { Post: { fields: { by: HIDDEN, likes: HIDDEN } } },
        secrets: ['draft: "open", likes: [{ name: "ann" }]', 'draft: "open", likes: [{ name: "bob" }]'],
        query: `query ${definitions} { queryText { k ... on Reply { likesAggregate(filter: ${filter}) { nameMax } } draft } }`,
        variables,
      });
    },
  );

  test.for([
    '{ querySimilarArticleById(heading: "first", by: vector, topK: 3) { heading } }',
    '{ querySimilarArticleByEmbedding(vector: [1, 1], by: vector, topK: 2) { heading } }',
  ])('%s shows nothing of a hidden type with the same embedding', async (query) => {
    await expectOnlyDgraphLeaks({
      store: storePages,
      rules: { Draft: HIDDEN },
      secrets: ['heading: "near", vector: [1, 2]', 'heading: "far", vector: [90, 90]'],
      query,
    });
  });

  test.for([
    '{ queryPage { ... on Article { ... { heading } } } }',
    '{ queryPage { ... on Article { ... on Page { heading } } } }',
    '{ queryPage { ... on Article { ...H } } } fragment H on Page { ... { heading } }',
  ])("%s shows the articles' headings, and not the draft's", async (query) => {
    await storePages('heading: "secret"');
    const gateway = database.gatewayWith({ rules: { Draft: { fields: { heading: HIDDEN } } } });
    await expectEachTime(gateway, query, undefined, {
      queryPage: expect.toSatisfy((pages) => pages.flatMap(Object.values).sort().join() === 'first,second'),
    });
  });
});
