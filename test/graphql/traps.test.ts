import { parse, print } from 'graphql';
import { describe, expect, test } from 'vitest';
import { EMPTY_FILTERS, REAL_FILTERS, updateWith } from '../fixtures/filters.ts';
import { freshStack, useStack } from '../support/stack.ts';

const stack = useStack();

describe('an update or delete', () => {
  test.for([
    ...EMPTY_FILTERS,
    ['', '{ id: null }'],
    ['', '{ not: {} }'],
    ['', '{ or: [{ label: { eq: "one" } }, {}] }'],
    ['($text: String)', '{ label: { eq: $text } }', {}],
    ['($f: ItemFilter!)', '$f', { f: { label: { eq: 'one', anyofterms: null } } }],
    ['($constructor: ItemFilter!)', '$constructor', {}],
  ])('is refused with %s %s', async ([definitions, filter, variables]) => {
    const hidden = `mutation ${definitions} { ...F } fragment F on Mutation { addItem: deleteItem(filter: ${filter}) { numUids } }`;
    for (const query of [updateWith(definitions, filter), hidden]) {
      expect((await stack.gateway.graphql(query, variables)).code).toBe('UNFILTERED_MUTATION');
    }
    expect(stack.dgraph.calls).toEqual([]);
  });

  test('is refused when it has no filter at all', async () => {
    expect((await stack.gateway.graphql('mutation { deleteItem { numUids } }')).code).toBe(
      'UNFILTERED_MUTATION',
    );
    const query = 'mutation ($input: UpdateItemInput!) { updateItem(input: $input) { numUids } }';
    expect((await stack.gateway.graphql(query, { input: { set: { touched: 1 } } })).code).toBe(
      'UNFILTERED_MUTATION',
    );
  });

  test.for(REAL_FILTERS)('passes with %s %s', async ([definitions, filter, variables]) => {
    expect((await stack.gateway.graphql(updateWith(definitions, filter), variables)).json).toEqual({
      data: { ok: true },
    });
  });

  test("passes when it is the application's own", async () => {
    await stack.gateway.graphql(
      'mutation { deleteAccount(id: 1) deleteMe { ok } updateProfile(input: { name: "x" }) updateEmail(input: "a") updatePrices(input: [{}]) }',
    );
    expect(stack.dgraph.calls).toHaveLength(1);
  });

  test('passes unfiltered when a setting allows it', async () => {
    const { gateway } = await freshStack({ ALLOW_UNFILTERED_MUTATIONS: 'true' });
    expect((await gateway.graphql(updateWith('', '{}'))).code).toBeUndefined();
  });

  test('passes under "literal" only with a {} that is written in the document', async () => {
    const { gateway } = await freshStack({ ALLOW_UNFILTERED_MUTATIONS: 'literal' });
    for (const query of [updateWith('', '{}'), 'mutation { deleteItem(filter: {}) { numUids } }'])
      expect((await gateway.graphql(query)).code).toBeUndefined();
    for (const [definitions, filter, variables] of [
      ...EMPTY_FILTERS.slice(1),
      ['($f: ItemFilter!)', '$f', { f: {} }],
      ['($f: ItemFilter = {})', '$f'],
    ])
      expect((await gateway.graphql(updateWith(definitions, filter), variables)).code).toBe(
        'UNFILTERED_MUTATION',
      );
  });
});

test('an empty list of arguments is taken, as Dgraph takes it', async () => {
  await stack.gateway.graphql('query Q() { a( ) { b(s: "()") } }');
  expect(stack.dgraph.calls[0].body.query).toBe('query Q   { a    { b(s: "()") } }');
});

describe("a variable's default", () => {
  test('is sent as its value, digit for digit, and nothing in the document moves', async () => {
    const query = `query A($n: Int64 = 9007199254740993, $o: [O!] =
      { asc: name }, $s: String = "a", $t: String = "a", $u: Int = null) { a } query B($b: Boolean! = true) { a }`;
    await stack.gateway.post('/graphql', { query, operationName: 'A', variables: { s: 'b', t: null } });
    const [{ body, text }] = stack.dgraph.calls;
    expect(body.query).toBe(`query A($n: Int64!                  , $o: [O!]! 
                   , $s: String!     , $t: String      , $u: Int       ) { a } query B($b: Boolean!       ) { a }`);
    expect(text).toContain('"variables":{"n":9007199254740993,"o":{"asc":"name"},"s":"b","t":null,"u":null}');
  });

  test('is also gone from a rewritten root', async () => {
    await stack.gateway.graphql('query ($n: Int = 1) { ... { a(n: $n) } }');
    const [{ body }] = stack.dgraph.calls;
    expect([print(parse(body.query)), body.variables]).toEqual([
      print(parse('query ($n: Int!) { a(n: $n) }')),
      { n: 1 },
    ]);
  });
});

describe("an operation's root", () => {
  test.for([
    [
      'is left alone when it is plain',
      '{ a   b { ... on B { c @skip(if: true) } } }',
      {},
      '{ a b { ... on B { c @skip(if: true) } } }',
    ],
    [
      'has its fragments written out',
      '{ ...F ... { c } } fragment F on Query { a { ...G } ...H } fragment G on A { id } fragment H on Query { b }',
      {},
      '{ a { ...G } b c } fragment G on A { id }',
    ],
    [
      'loses what is skipped, with its variables and fragments',
      'query Q($no: Boolean!, $x: Int, $y: Int) { a(x: $x) @skip(if: $no) { ...F } b(y: $y) @include(if: $no) } fragment F on A { id }',
      { no: true },
      'query Q($y: Int) { b(y: $y) }',
    ],
    [
      "uses a condition's default",
      'query ($yes: Boolean = false) { ... @include(if: $yes) { a } b }',
      {},
      '{ b }',
    ],
    [
      'has repeated fields merged, in order',
      '{ a(f: { x: 1, y: 2 }, n: 1) { id } b a(n: 1, f: { y: 2, x: 1 }) { name } }',
      {},
      '{ a(f: { x: 1, y: 2 }, n: 1) { id name } b }',
    ],
  ])('%s', async ([, query, variables, expected]) => {
    await stack.gateway.graphql(query, variables);
    expect(print(parse(stack.dgraph.calls[0].body.query))).toBe(print(parse(expected)));
  });

  test('does not grow by being rewritten', async () => {
    const query = `{ a @include(if: true) { ${'... {'.repeat(100)} b(x: """${'line\n'.repeat(1000)}""") ${'}'.repeat(102)}`;
    await stack.gateway.graphql(query);
    expect(stack.dgraph.calls[0].body.query.length).toBeLessThan(query.length);
  });

  test('is answered at the edge when all of it is skipped', async () => {
    const reply = await stack.gateway.graphql(
      'mutation { deleteItem(filter: {}) @skip(if: true) { numUids } }',
    );
    expect([reply.text, stack.dgraph.calls]).toEqual(['{"data":{}}', []]);
  });

  test.for([
    ['{ a(x: 1) a(x: 2) }', /conflict/],
    ['{ x: a x: b }', /conflict/],
    ['{ a { id } a @cascade { name } }', /conflict/],
    ['query ($f: F) { a { b(filter: { not: { and: [$f] } }) { id } } }', /"and" list holds a null/],
    ['mutation { updateA(input: { filter: { id: [1], has: [null] } }) { n } }', /"has" list holds a null/],
    ['{ ... on Mutation { a } }', /can't be spread on "Query"/],
    ['query ($s: Boolean) { a @skip(if: $s) }', /must be a Boolean/],
    ['{ ... @cascade { a } }', /can't have @cascade/],
  ])('%s is invalid', async ([query, message]) => {
    const reply = await stack.gateway.graphql(query);
    expect([reply.code, reply.message, stack.dgraph.calls]).toEqual([
      'GRAPHQL_VALIDATION_FAILED',
      expect.stringMatching(message),
      [],
    ]);
  });
});

test.for([null, { PersistedQuery: { Sha256Hash: '' } }, { PersistedQuery: { Sha256Hash: 'abc' } }])(
  '"Extensions": %j beside a query is ignored, and never forwarded',
  async (Extensions) => {
    const reply = await stack.gateway.post('/graphql', {
      query: '{ a }',
      operationName: '',
      variables: null,
      Extensions,
    });
    expect([reply.json, stack.dgraph.calls[0].text]).toEqual([{ data: { ok: true } }, '{"query":"{ a }"}']);
  },
);
