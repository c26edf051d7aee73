import { beforeAll, describe, expect, test } from 'vitest';
import { binary, REFUSED, TEXTS, useDatabase } from './database.ts';

/** Where `part` begins in `text`, as an error's `locations`. */
function locationsOf(part, text) {
  const lines = text.slice(0, text.indexOf(part)).split('\n');
  return [{ line: lines.length, column: lines.at(-1).length + 1 }];
}

describe.skipIf(!binary)('in front of a real Dgraph', () => {
  const database = useDatabase(`${TEXTS} type Note { k: String! @id post: Post! }`);
  beforeAll(() =>
    database.write(
      'addNote(input: [{ k: "note", post: { k: "post" } }])',
      'addUser(input: [{ name: "ann" }])',
    ),
  );

  const TWO = (other) => `query Good { queryReply { k } } ${other}`;

  test.for([
    ['{ queryReply(filter: { and: "x" }) { k } }'],
    ['query ($f: ReplyFilter) { queryReply(filter: $f) { k } }', { variables: { f: { and: 'x' } } }],
    ['mutation { deleteUser(filter: { name: { eq: "ann" }, and: "x" }) { numUids } }'],
    ['mutation { addUser(input: 5) { numUids } }'],
    ['mutation { updateUser(input: 5) { numUids } }'],
    ['mutation ($in: [AddUserInput!]!) { addUser(input: $in) { numUids } }', { variables: { in: 5 } }],
    ['{ queryReply { k @include(if: {}) } }'],
    ['{ queryReply @include(if: {}) { k } }'],
    ['query ($c: Boolean!) { queryReply { k @include(if: $c) } }', { variables: { c: {} } }],
    ['{ queryReply(first: {}) { k } }'],
    ['{ queryUser { replies(first: {}) { k } } }'],
    ['query ($n: Int) { queryReply(first: $n) { k } }', { variables: { n: {} } }],
    ['query ($n: Int = {}) { queryReply(first: $n) { k } }'],
    ['query ($n: Int = {}) { queryReply(first: $n) { k } }', { variables: { n: 1 } }],
    ['query ($n: Int = "one") { queryReply(first: $n) { k } }', { variables: { n: 1 } }],
    [TWO('query Bad { queryReply(first: {}) { k } }'), { operationName: 'Good' }],
    [TWO('mutation Bad { addUser(input: 5) { numUids } }'), { operationName: 'Good' }],
    [TWO('query Bad ($n: Int = {}) { queryReply(first: $n) { k } }'), { operationName: 'Good' }],
  ])("%s with %j is the caller's mistake, and raises no issue", async ([query, more]) => {
    const before = await database.stored();
    for (const [accept, status] of [
      ['application/json', 200],
      ['application/graphql-response+json', 400],
    ]) {
      const reply = await database.gateway.post('/graphql', { query, ...more }, { accept });
      expect([reply.status, reply.code, reply.json.data]).toEqual([status, REFUSED, undefined]);
      expect(await database.issuesOf(reply)).toEqual([]);
    }
    expect(await database.stored()).toEqual(before);
  });

  describe("an error points into the caller's text", () => {
    const LEAD = '# A comment, which Dgraph never gets.\n\n   ';

    test.for([
      ['a field', 'nmae', '{\n queryUser {\n      name nmae } }'],
      ['a field of a named fragment', 'nmae', '{ queryUser { ...U } }\n\nfragment U on User {\n  nmae }'],
      ['a value', '"one"', '{ queryUser {\n replies(filter: {\n n: { eq: "one" } }) { k } } }'],
      [
        'a value in a named fragment',
        '"one"',
        '{ queryUser { ...U } }\nfragment U on User { replies(first: "one") { k } }',
      ],
      ["a variable's use", '$n)', 'query ($n: Int) {\n  queryUser(first: $n) { name } }', { n: 'one' }],
    ])('when the gateway refuses %s', async ([, part, text, variables]) => {
      const { code, json } = await database.gateway.graphql(LEAD + text, variables);
      expect([code, json.errors[0].locations]).toEqual([REFUSED, locationsOf(part, LEAD + text)]);
    });

    const ADD = 'mine: addUser(input: [{ name: "bob", born: "junk" }]) { numUids }';
    const POST = 'mine: post(filter: { k: { eq: "other" } }) { k }';

    test.for([
      ['a mutation', `mutation {\n\n    ${ADD} }`, ['mine']],
      [
        'a mutation in a named fragment',
        `mutation { ...M }\nfragment M on Mutation {\n     ${ADD} }`,
        ['mine'],
      ],
      ['a nested field', `{ queryNote {\n k\n     ${POST} } }`, ['queryNote', 0, 'mine']],
      [
        'a nested field in a named fragment',
        `{ all: queryNote { k ...N } }\n\nfragment N on Note {\n     ${POST} }`,
        ['all', 0, 'mine'],
      ],
    ])('and keeps its path when Dgraph fails on %s', async ([, text, path]) => {
      const { json } = await database.gateway.graphql(LEAD + text);
      expect(json.errors).toEqual([
        {
          message: expect.stringMatching(/parsing time|Non-nullable field/),
          locations: locationsOf('mine:', LEAD + text),
          path,
        },
      ]);
    });
  });

  test("a member's field on its interface is told to use a fragment", async () => {
    expect((await database.gateway.graphql('{ queryText { n } }')).message).toContain('"... on Reply"');
  });

  describe('a named route', () => {
    const ask = (graphql, search = '') =>
      database
        .gatewayWith({ routes: [{ method: 'GET', path: '/users', input: 'textAsFirst', graphql }] })
        .request(`/users${search}`);

    test.for([
      ['query ($first: Int) { queryUser(first: $first) { nmae } }', 'Cannot query field "nmae"'],
      ['query ($first: Int) { queryUser(first: $first, offset: "one") { name } }', 'offset must be an Int'],
      ['query ($first: String) { queryUser(first: $first) { name } }', 'is used where "Int" is expected'],
    ])(
      "with the document %s is the operator's failure, whatever the caller sends",
      async ([graphql, cause]) => {
        for (const search of ['', '?first=one']) {
          const reply = await ask(graphql, search);
          expect([reply.status, reply.code]).toEqual([502, 'DGRAPH_ERROR']);
          expect(reply.message).not.toContain(cause);
          expect((await database.zone.sentry.event(reply.traceId)).exception.values[0].value).toContain(
            cause,
          );
        }
      },
    );

    test("with a sound document leaves a bad variable the caller's mistake", async () => {
      const graphql = 'query ($first: Int) { queryUser(first: $first) { name } }';
      expect((await ask(graphql)).text).toContain('"name":"ann"');
      const reply = await ask(graphql, '?first=one');
      expect([reply.status, reply.message]).toEqual([400, expect.stringContaining('first must be an Int')]);
      expect(await database.issuesOf(reply)).toEqual([]);
    });
  });
});
