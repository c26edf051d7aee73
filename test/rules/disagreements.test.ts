import { describe, expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { OK } from '../support/mock-dgraph.ts';
import { only, SCHEMA } from './cases.ts';

// Dgraph reads each of these requests in another way than the specification does, and so could be led round a check.

const zone = useIsolates();
const EXTRA = `
enum Colour { RED }
type Card { id: ID! title: String! rank: Int colours: [Colour] notes: [String] owners: [User] pages: [Page] }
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
    [filtered(`rank: "${INJECTED}"`), 'takes no text without an operator'],
    [filtered(`rank: { anyofterms: ["${INJECTED}"] }`), 'with a list or an object'],
    [filtered(`rank: { regexp: { a: "${INJECTED}" } }`), 'with a list or an object'],
    [filtered(`rankFilter: { eq: ["${INJECTED}"] }`), 'with a list or an object'],
    [filtered(`memberTypes: "${INJECTED}"`), 'takes no text without an operator'],
    [filtered(`has: "${INJECTED}"`), 'takes names'],
    [filtered('rank: { uid_in: 1 }'), 'no operator "uid_in"'],
    ['{ queryUser(filter: { or: { password: { ge: "a" } } }) { name } }', 'the password'],
    [write('addCard(input: { rank: 1 })'), 'its required field "title"'],
    [write('addCard(input: { id: "0x1", title: "t" })'), 'be given its "id"'],
    [write('addCard(input: [{ title: "t", colours: BLUE }])'), 'values of the enum Colour'],
    [write('addCard(input: [{ title: "t", notes: { a: 1 } }])'), 'takes no object'],
    [write('addCard(input: [{ title: "t", owners: "uid(x)" }])'), 'takes objects'],
    [write('addCard(input: [{ title: "t", pages: {} }])'), 'needs an id or a key'],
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
    ['"""a\n      b"""', 'BAD_INPUT'],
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
  ['"z"', '"z"'],
  ['"z", role: $missing', '"z"'],
  ['"""u\n   a"""', '"u\\n   a"'],
  ['"\\uD83D\\uDE00"', '"\\uFFFD\\uFFFD"'],
  ['$one', '$other'],
])('the bare key %s takes the fields that %s has elsewhere', async ([bare, fuller]) => {
  const patches = `set: { friends: [{ name: ${bare} }] }
    remove: { friends: [{ name: "ann", friends: [{ name: ${fuller}, role: "ADMIN" }] }] }`;
  const query = `mutation ($missing: String, $one: String, $other: String) {
    updatePerson(input: { filter: { name: { eq: "me" } }, ${patches} }) { numUids } }`;
  const reply = await ask(query, { one: '\ud800', other: '\ud801' }, only('Person.role.write', 'nobody'));
  expect(reply.message).toContain('rule Person.role.write');
});

test('one node under two types does not get round the rule of an interface that only one of them has', async () => {
  const query = write('addShelf(input: [{ drafts: [{ id: "0x6" }], articles: [{ id: "0x6" }] }])');
  expect((await ask(query, undefined, only('Private.read', 'nobody'))).message).toContain(
    'rule Private.read',
  );
});

test.for([
  '{ queryPage { ... on Article { ... { heading } } } }',
  '{ queryPage { ... on Pin { ... on Page { ... on Article { heading } } } } }',
  '{ queryPage { ... on Page { ... on Pin { ... on Article { heading } } } } }',
  '{ queryUser { pinned { ... on Pin { ... on Article { heading } } } } }',
])("%s can show another member's field", async (query) => {
  const reply = await ask(query, undefined, only('Draft.heading.read', 'nobody'));
  expect(reply.message).toContain('rule Draft.heading.read');
});
