import { buildSchema, graphql } from 'graphql';
import { expect, test } from 'vitest';
import { plainOf } from './requests/plain.ts';
import { teachScalars, validityOf } from './requests/validity.ts';
import { layoutOf } from './schemas/layout.ts';
import { isAsSpecified, specifiedAnswer } from './specified.ts';

const TYPES = `
  interface Text { k: String }
  type Post implements Text { k: String next: Text }
  type Reply implements Text { k: String n: Int }`;
const schema = teachScalars(
  buildSchema(`${TYPES}
    scalar Int64
    scalar DateTime
    enum State { OPEN }
    directive @cascade(fields: [String]) on FIELD
    input IntFilter { eq: Int gt: Int lt: Int }
    input TextFilter { n: IntFilter and: [TextFilter] or: [TextFilter] not: TextFilter }
    input AddInput { k: String! tags: [String]! = [] marks: [Int]! state: State score: Float big: Int64 at: DateTime }
    input Patch { state: State }
    input UpdateInput { set: Patch remove: Patch }
    type Query { texts(filter: TextFilter, first: Int): [Text] add(input: [AddInput]): Int update(input: UpdateInput): Int }`),
);
const plain = (query, variables = '{}') => plainOf(schema, layoutOf(TYPES), { query, variables });

test.for([
  ['valid', '{ texts() { k } }'],
  ['valid', '{ add(input: { k: "a", marks: 1, big: "5" }) }'],
  ['valid', '{ add(input: { k: "a", marks: 1, at: 1700000000 }) }'],
  ['invalid', '{ add(input: { k: "a", marks: 1, at: 1.5 }) }'],
  ['tolerated', '{ add(input: [{ k: "a", marks: [], score: "1.5" }]) }'],
  ['tolerated', 'query ($k: String) { add(input: { k: $k, state: "OPEN" }) }'],
  ['tolerated', 'query ($n: Int) { texts(first: $n) @skip(if: true) { k } }', '{"n":{}}'],
  ['tolerated', '{ add(input: [{ k: "a", marks: [], tags: word }]) }'],
  ['invalid', '{ add(input: [{ k: "a", marks: [], tags: [word] }]) }'],
  ['tolerated', 'query ($in: [AddInput] = [{ k: "a", marks: [], tags: word }]) { add(input: $in) }'],
  ['invalid', 'query ($in: [AddInput] = [{ k: "a", marks: [], tags: [word] }]) { add(input: $in) }'],
  [
    'tolerated',
    'query ($c: Boolean!) { texts { ... on Post { ... on Text { ... on Reply { n @skip(if: $c) } } } } }',
    '{"c":{}}',
  ],
  [
    'invalid',
    'query ($c: Boolean!) { texts { ... on Reply { ... on Text { ... on Reply { n @skip(if: $c) } } } } }',
    '{"c":{}}',
  ],
  ['tolerated', '{ update(input: { remove: { state: open } }) }'],
  ['tolerated', 'query ($s: State) { update(input: { remove: { state: $s } }) }', '{"s":"open"}'],
  ['tolerated', 'query ($in: UpdateInput) { update(input: $in) }', '{"in":{"remove":{"state":"open"}}}'],
  ['invalid', '{ update(input: { remove: { state: SHUT } }) }'],
  ['invalid', '{ update(input: { set: { state: open }, remove: { state: OPEN } }) }'],
  ['invalid', 'query ($in: UpdateInput) { update(input: $in) }', '{"in":{"set":{"state":"open"}}}'],
  ['invalid', 'query ($n: Int) { texts(first: $n) { k } }', '{"n":{}}'],
  ['invalid', 'query ($c: Boolean!) { texts @skip(if: $c) { k } }', '{"c":{}}'],
  ['invalid', 'query ($k: String) { add(input: [{ k: $k, marks: [] }]) }'],
  ['invalid', 'query ($k: Int) { add(input: { k: $k }) }'],
  ['invalid', '{ add(input: [{ k: "a", marks: [], state: "OPEN" }]) }'],
  ['invalid', '{ add(input: [{ k: "a" }]) }'],
  ['invalid', '{ add(input: { k: "a", state: "open" }) }'],
  ['invalid', '{ add(input: { k: "a", big: {} }) }'],
  ['invalid', '{ add(input: { k: "a", score: "x" }) }'],
  ['invalid', '{ texts(first: {}) @skip(if: true) { k } }'],
])('it is %s: %s', ([validity, query, variables = '{}']) => {
  expect(validityOf(schema, { query, variables })).toBe(validity);
});

test.for([
  ['{ n: { gt: 1, lt: 3 }, and: { not: {} } }', { and: [{ not: {} }, { n: { gt: 1 } }, { n: { lt: 3 } }] }],
  ['{ n: { gt: 3, lt: null, eq: null }, or: null }', { and: [{ n: { gt: 3 } }] }],
  ['{ n: { eq: null } }', { n: { eq: null } }],
])('the plain twin spells the filter %s', ([filter, p0]) => {
  const twin = plain(`{ texts(filter: ${filter}) { k } }`);
  expect([JSON.parse(twin.plain.variables), twin.isAmbiguous]).toEqual([{ p0 }, false]);
});

test('a filter of only null operators is ambiguous', () => {
  expect(plain('{ texts(filter: { n: { eq: null, lt: null } }) { k } }').isAmbiguous).toBe(true);
});

test('the plain twin applies conditions, and has each value in its own type', () => {
  const query = `query ($n: Int = 2) { texts(first: $n) { k @skip(if: true) }
    add(input: { k: "a", score: "1.5", big: "09007199254740993", at: 1700000000 }) }`;
  expect(plain(query).plain).toEqual({
    query: 'query ($p0: [AddInput]) { texts(first: 2) { __typename } add(input: $p0) }',
    variables: expect.stringContaining(
      '[{"k":"a","score":1.5,"big":9007199254740993,"at":"2023-11-14T22:13:20Z"',
    ),
  });
});

test('the plain twin has no fragment at its root', () => {
  const query =
    '{ ... { ...Root } ... @skip(if: true) { __typename } } fragment Root on Query { texts { k } }';
  expect(plain(query).plain.query).toBe('query { texts { k } }');
});

function specified(query) {
  const reply = { __typename: 'Reply', k: 'r', n: 1 };
  const rootValue = { texts: [{ __typename: 'Post', k: 'p', next: reply }, reply] };
  return specifiedAnswer(schema, { query, variables: '{}' }, async ({ query: source }) => ({
    status: 200,
    text: JSON.stringify(await graphql({ schema, source, rootValue })),
  }));
}

test('the specified answer is put together from single fields', async () => {
  const query =
    '{ texts { ...R ... on Post { next { ...R } } } } fragment R on Reply { n ... on Text { k } }';
  expect(await specified(query)).toEqual({ data: { texts: [{ next: { n: 1, k: 'r' } }, { n: 1, k: 'r' }] } });
  expect(await specified('{ texts @cascade { k } texts { k } }')).toHaveProperty('refusal');
});

test.for([
  [false, { b: 1, a: 1 }, { a: 1, b: 1 }],
  [false, { a: 1, __typename: 'T' }, { a: 1 }],
  [false, { list: [] }, { list: [{}] }],
  [true, { __typename: 'T' }, {}],
  [true, { a: 1, xAggregate: { count: 1, nMax: 2 } }, { xAggregate: { nMax: 2, count: 1 }, a: 1 }],
])('it is %s that %j passes for %j', ([passes, actual, expected]) => {
  expect(isAsSpecified(actual, expected)).toBe(passes);
});
