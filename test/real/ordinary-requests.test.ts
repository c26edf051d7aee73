import { beforeAll, describe, expect, test } from 'vitest';
import { unique } from '../support/stack.ts';
import { binary, dataOf, TEXTS, useDatabase } from './database.ts';

const MORE = `
type Account { name: String! @id grants: [String!]! }
type Shelf { id: ID! books: [Book] @hasInverse(field: shelf) }
type Book { id: ID! shelf: Shelf similar: [Book] cites: [Book] }
`;

describe.skipIf(!binary)('rules and limits judge what a real Dgraph would do, and no more', () => {
  const database = useDatabase(TEXTS + MORE);
  beforeAll(() =>
    database.write(
      `addUser(input: [{ name: "reader", saved: [
        { postRef: { k: "post", draft: "secret" } }, { replyRef: { k: "reply", draft: "open" } }] }])`,
      'addShelf(input: [{ books: [{ similar: [{ cites: [{ cites: [] }] }] }] }])',
    ),
  );

  describe("a rule on a post's draft", () => {
    const rules = { Post: { fields: { draft: { read: 'nobody' } } } };

    test.for([
      ['{ getUser(name: "reader") { saved { ...I } } } fragment I on Item { ... on Reply { draft } }'],
      [
        'query ($c: Boolean!) { getUser(name: "reader") { saved { ... @include(if: $c) { ... on Reply { draft } } } } }',
        { c: true },
      ],
    ])("leaves a reply's open in %s", async ([query, variables]) => {
      const gateway = database.gatewayWith({ rules });
      const { saved } = (await dataOf(gateway, query, variables)).getUser;
      expect([saved.length, saved.flatMap(Object.values)]).toEqual([2, ['open']]);
      expect((await gateway.graphql(query.replace('on Reply', 'on Post'), variables)).code).toBe('FORBIDDEN');
    });
  });

  test.for([
    ['a literal', (member) => ['', `{ memberTypes: [${member}] }`]],
    ['a variable', (member) => ['($f: ItemFilter)', '$f', { f: { memberTypes: [member] } }]],
  ])(
    'a union stays readable through an interface if %s filters its hidden member out',
    async ([, keeping]) => {
      const gateway = database.gatewayWith({ rules: { Post: { read: 'nobody' } } });
      const ask = ([definitions, filter, variables]) =>
        gateway.graphql(
          `query ${definitions} { getUser(name: "reader") { saved(filter: ${filter}) { ... on Text { k } } } }`,
          variables,
        );
      expect((await ask(keeping('Reply'))).json).toEqual({ data: { getUser: { saved: [{ k: 'reply' }] } } });
      expect((await ask(keeping('Post'))).code).toBe('FORBIDDEN');
    },
  );

  describe.for(['a literal', 'a variable'])('with the value in %s', (place) => {
    /** Adds a node under a rule for one of its fields. Gives the refusal's code, and what Dgraph then holds. */
    async function add(type, field, rule, value) {
      const gateway = database.gatewayWith({ rules: { [type]: { fields: { [field]: rule } } } });
      const name = unique('name');
      const { code } = await (place === 'a literal'
        ? gateway.graphql(
            `mutation { add${type}(input: [{ name: "${name}", ${field}: ${JSON.stringify(value)} }]) { numUids } }`,
          )
        : gateway.graphql(`mutation ($in: Add${type}Input!) { add${type}(input: [$in]) { numUids } }`, {
            in: { name, [field]: value },
          }));
      const { node } = await dataOf(database.direct, `{ node: get${type}(name: "${name}") { ${field} } }`);
      return [code, node];
    }

    test.for([
      [1700000000, ['BAD_INPUT', null]],
      ['2023-11-14T22:13:20Z', ['BAD_INPUT', null]],
      [1000000000, [undefined, { born: '2001-09-09T01:46:40Z' }]],
    ])('a rule for dates before 2008 judges %j as the date that would be stored', async ([born, outcome]) => {
      expect(await add('User', 'born', { input: 'before2008' }, born)).toEqual(outcome);
    });

    test.for([
      ['anyNumber', '5', [undefined, { big: 5 }]],
      ['small', '5', [undefined, { big: 5 }]],
      ['small', '11', ['BAD_INPUT', null]],
    ])('the rule %s judges the Int64 %j as a number', async ([input, big, outcome]) => {
      expect(await add('User', 'big', { input }, big)).toEqual(outcome);
    });

    test.for([
      [[], [undefined, { grants: [] }]],
      [['admin'], ['FORBIDDEN', null]],
    ])(
      'a required list that nobody may write can be added only if it is empty: %j',
      async ([grants, outcome]) => {
        expect(await add('Account', 'grants', { write: 'nobody' }, grants)).toEqual(outcome);
      },
    );
  });

  test.for([1, 50, 99, 100])(
    'first: %i above a tree edge runs, and costs no more than none',
    async (first) => {
      const ask = (args) =>
        database.gateway.graphql(`{ queryShelf${args} { books { similar { cites { id } } } } }`);
      const costOf = async (reply) => (await database.zone.attributesOf(reply))['graphql.cost'];
      const [bounded, unbounded] = [await ask(`(first: ${first})`), await ask('')];
      expect([bounded.json, bounded.json.data.queryShelf.length]).toEqual([unbounded.json, 1]);
      expect(await costOf(bounded)).toBeLessThanOrEqual(await costOf(unbounded));
    },
  );
});
