import { describe, expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { OK } from '../support/mock-dgraph.ts';
import { only, SCHEMA } from './cases.ts';

// Dgraph reads each of these requests in another way than the specification does, and so could be led round a check.

const zone = useIsolates();
const EXTRA = `
enum Colour { RED }
type Card { id: ID! title: String! rank: Int @search colours: [Colour] notes: [String] owners: [User] pages: [Page] }
interface Letter { id: ID! body: String } interface Sealed { id: ID! seal: String }
type Memo implements Letter & Sealed { n: Int } type Flyer implements Letter { n: Int }
type Tray { memos: [Memo] flyers: [Flyer] }
type Account { no: Int64! @id role: String pals: [Account] }
type Buyer @extends @key(fields: "id") { id: ID! @external role: String pals: [Buyer] }
type Person { name: String! @id role: String @default(add: { value: "USER" }) friends: [Person] }`;

async function ask(query, variables = undefined, rules = undefined) {
  const { isolate } = await zone.database(SCHEMA + EXTRA);
  return isolate({}, { rules }).graphql(query, variables);
}
const write = (call) => `mutation { ${call} { numUids } }`;

describe('an object or a value in place of a list, which Dgraph does not validate', () => {
  const INJECTED = '3)) { Card.title : User.email } z(func: eq(Card.rank, 3';
  const filtered = (condition) => `{ queryCard(filter: { and: { ${condition} } }) { title } }`;

  test.for([
    [filtered(`title: "${INJECTED}"`), 'Card.title has no @search'],
    [filtered(`rank: "${INJECTED}"`), 'rank must be an object of the type IntFilter'],
    [filtered(`rank: { eq: ["${INJECTED}"] }`), 'rank.eq must be an Int'],
    [filtered(`rank: { regexp: { a: "${INJECTED}" } }`), 'rank has no field "regexp"'],
    [filtered(`rankFilter: { eq: ["${INJECTED}"] }`), 'has no field "rankFilter"'],
    [filtered(`memberTypes: "${INJECTED}"`), 'has no field "memberTypes"'],
    [filtered(`has: "${INJECTED}"`), 'must be a value of the enum CardHasFilter'],
    [filtered('rank: { uid_in: 1 }'), 'has no field "uid_in": its index offers eq, le'],
    ['{ queryUser(filter: { or: { password: { ge: "a" } } }) { name } }', 'has no field "password"'],
    [write('addCard(input: { rank: 1 })'), 'lacks the required field "title"'],
    [write('addCard(input: { id: "0x1", title: "t" })'), 'has no field "id"'],
    [write('addCard(input: [{ title: "t", colours: BLUE }])'), 'must be a value of the enum Colour'],
    [write('addCard(input: [{ title: "t", notes: { a: 1 } }])'), 'notes[0] must be a String'],
    [write('addCard(input: [{ title: "t", owners: "uid(x)" }])'), 'must be an object of the type UserRef'],
    [write('addCard(input: [{ title: "t", pages: {} }])'), 'pages[0] lacks the required field "id"'],
  ])('%s is refused', async ([query, reason]) => {
    expect((await ask(query)).message).toContain(reason);
  });

  test('also while the schema is unknown', async () => {
    const gateway = (await zone.database(undefined)).isolate();
    const byVariable = 'query ($v: String) { queryCard(filter: { and: { rank: $v } }) { title } }';
    expect((await gateway.graphql(byVariable, { v: INJECTED })).code).toBe('GRAPHQL_VALIDATION_FAILED');
    expect((await gateway.graphql(filtered(`rankFilter: { eq: ["${INJECTED}"] }`))).code).toBe(
      'GRAPHQL_VALIDATION_FAILED',
    );
    expect((await gateway.graphql(filtered('id: "0x1"'))).text).toBe(OK);
  });

  test.for([
    filtered('rank: { eq: 3 }, id: "0x1"'),
    write('addCard(input: { title: "t", colours: RED, notes: "n", owners: { id: "0x1" } })'),
  ])('%s runs', async (query) => expect((await ask(query)).text).toBe(OK));
});

describe('a text that Dgraph would not store as it is', () => {
  test.for(['val(x)', ' u id (x)'])('%s is refused', async (text) => {
    expect((await ask(write(`addCard(input: [{ title: "${text}" }])`))).message).toContain('begins with');
  });

  test.for([
    ['"[1e9]"', 'BAD_INPUT'],
    ['"""a\n      b\n c"""', 'BAD_INPUT'],
    ['"""\n      a\n      b"""', undefined],
    ['"[1] a"', undefined],
  ])('%s under an input rule gets %s', async ([text, code]) => {
    const reply = await ask(
      write(`addCard(input: [{ title: ${text} }])`),
      undefined,
      only('Card.title.input', 'short'),
    );
    expect(reply.code).toBe(code);
  });
});

test.for([
  ['"z"', '"z"', 'FORBIDDEN'],
  ['"z", role: $missing', '"z"', 'FORBIDDEN'],
  ['"""u\n   a"""', '"u\\na"', 'FORBIDDEN'],
  ['"\\uD83D\\uDE00"', '"😀"', 'FORBIDDEN'],
  ['$one', '$other', 'FORBIDDEN'],
  ['"any"', '"other"', undefined],
])(
  'the bare key %s takes the fields that %s has elsewhere, if they are equal',
  async ([bare, fuller, code]) => {
    const patches = `set: { friends: [{ name: ${bare} }] }
    remove: { friends: [{ name: "ann", friends: [{ name: ${fuller}, role: "ADMIN" }] }] }`;
    const definitions = patches.match(/\$\w+/g)?.map((name) => `${name}: String`) ?? '';
    const query = `mutation (${definitions}) {
    updatePerson(input: { filter: { name: { eq: "me" } }, ${patches} }) { numUids } }`;
    const reply = await ask(query, { one: '\ud800', other: '\ud801' }, only('Person.role.write', 'nobody'));
    expect(reply.code).toBe(code);
  },
);

test('one node under two types does not get round the rule of an interface that only one of them has', async () => {
  const query = write('addShelf(input: [{ drafts: [{ id: "0x6" }], articles: [{ id: "0x6" }] }])');
  expect((await ask(query, undefined, only('Private.read', 'nobody'))).message).toContain(
    'rule Private.read',
  );
});

test('nor round the rule of a type that has its id from two interfaces', async () => {
  const query = write('addTray(input: [{ memos: [{ id: "0x6" }], flyers: [{ id: "0x6" }] }])');
  expect((await ask(query, undefined, only('Memo.read', 'nobody'))).message).toContain('rule Memo.read');
});

test('a key carries no role from an object that spells it in another way', async () => {
  const remove = 'remove: { pals: [{ no: 2, pals: [{ no: "-0", role: "ADMIN" }] }] }';
  const query = write(`updateAccount(input: { filter: { no: { eq: 1 } }, set: { no: -0 }, ${remove} })`);
  const reply = await ask(query, undefined, only('Account.role.write', 'nobody'));
  expect(reply.message).toContain('one value of Account.no');
});

test('a null for an external ID is no key', async () => {
  const query = write('updateBuyer(input: { filter: { id: "a" }, set: { pals: [{ id: null }] } })');
  expect((await ask(query)).message).toContain('its required field "id"');
});
