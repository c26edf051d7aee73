import { describe, expect, test } from 'vitest';
import { EMPTY_FILTERS, REAL_FILTERS, updateWith } from '../fixtures/filters.ts';
import { meaningOf, meaningOfCall } from '../support/meaning.ts';
import { freshStack, useStack } from '../support/stack.ts';

const stack = useStack();

describe('an update or delete', () => {
  test.for([
    ...EMPTY_FILTERS,
    ['', '{ id: null }'],
    ['', '{ not: {} }'],
    ['', '{ or: [{ label: { eq: "one" } }, {}] }'],
    ['($text: String)', '{ label: { eq: $text } }', {}],
    ['($f: ItemFilter!)', '$f', { f: { label: { allofterms: null, anyofterms: null } } }],
    ['($constructor: ItemFilter)', '$constructor', {}],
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
  expect(meaningOfCall(stack.dgraph.calls[0])).toBe('query Q { a { b(s: "()") } }');
});

test("a variable's default is sent as its value, digit for digit", async () => {
  const query = `query A($n: Int64 = 9007199254740993, $o: [O!] = { asc: name }, $s: String = "a", $t: String = "a",
    $u: Int = null) { a(n: $n, o: $o, s: $s, t: $t, u: $u) } query B($b: Boolean! = true) { a(b: $b) }`;
  await stack.gateway.post('/graphql', { query, operationName: 'A', variables: { s: 'b', t: null } });
  const [call] = stack.dgraph.calls;
  expect(meaningOfCall(call)).toBe(
    'query A { a(n: 9007199254740993, o: { asc: "name" }, s: "b", t: null, u: null) }',
  );
  // With its default, a variable could stand in a required place.
  expect(call.body.query).toContain('($n:Int64!,$o:[O!]!,$s:String!,$t:String,$u:Int)');
});

describe('an operation', () => {
  test.for([
    [
      'has its fragments written out',
      '{ ...F ... { c } } fragment F on Query { a { ...G ... { ...G n } } ...H } fragment G on A { id } fragment H on Query { b }',
      {},
      '{ a { ... on A { id } n } b c }',
    ],
    [
      'loses what is skipped, with its variables and fragments',
      'query Q($no: Boolean!, $x: Int, $y: Int) { a(x: $x) @skip(if: $no) { ...F } b(y: $y) @include(if: $no) } fragment F on A { id }',
      { no: true },
      'query Q { b(y: $y) }',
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
    expect(meaningOfCall(stack.dgraph.calls[0])).toBe(meaningOf({ query: expected }));
  });

  test('grows only by its escapes when it is printed', async () => {
    const query = `{ a @include(if: true) { ${'... {'.repeat(100)} b(x: """${'line\n'.repeat(1000)}""") ${'}'.repeat(102)}`;
    await stack.gateway.graphql(query);
    expect(stack.dgraph.calls[0].body.query.length).toBeLessThan(query.length * 1.2);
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
    ['query ($s: Boolean) { a @skip(if: $s) }', /In @skip, if must not be null/],
    ['{ a @client }', /"@client" is unknown/],
    ['{ ... @cascade { a } }', /"@cascade" can't stand here/],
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
    expect([reply.json, Object.keys(stack.dgraph.calls[0].body)]).toEqual([
      { data: { ok: true } },
      ['query'],
    ]);
  },
);
