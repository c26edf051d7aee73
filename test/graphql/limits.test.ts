import { getIntrospectionQuery } from 'graphql';
import { describe, expect, test } from 'vitest';
import { freshStack, useStack } from '../support/stack.ts';

const stack = useStack();
const repeat = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const nested = (depth) => `${'{ a(first: 1) '.repeat(depth - 1)}{ id }${' }'.repeat(depth - 1)}`;
const aliases = (count) => repeat(count, (index) => `a${index}: id`);

async function costOf(query, variables = undefined, { gateway, sentry } = stack) {
  const { traceId } = await gateway.graphql(query, variables);
  return (await sentry.trace(traceId)).root.attributes['graphql.cost'];
}

describe('the defaults admit', () => {
  test.for([
    ['the standard introspection query', getIntrospectionQuery()],
    [
      'several types by name',
      `{ ${repeat(10, (index) => `t${index}: __type(name: "T") { fields { name } }`)} }`,
    ],
    [
      'an ordinary page',
      '{ queryPost { title author { name avatar { url } } comments { text author { name } } } }',
    ],
    [
      'three bounded lists',
      '{ queryAuthor(first: 50) { posts(first: 20) { comments { text author { name } } } } }',
    ],
    ['the deepest operation', nested(15)],
    ['the most aliases', `{ ${aliases(50)} }`],
    ['the most tokens', `{ a { ${repeat(14_995, (index) => `f${index}`)} } }`],
    [
      'a hundred fragments that each select id',
      `{ a { ${repeat(100, (n) => `...F${n}`)} } } ${repeat(100, (n) => `fragment F${n} on A { id __typename f${n} }`)}`,
    ],
  ])('%s', async ([, query]) => {
    expect((await stack.gateway.graphql(query)).json).toEqual({ data: { ok: true } });
  });
});

describe('a refusal comes before Dgraph, names the limit and shows on the trace', () => {
  const doubling = `{ ...F0 } ${repeat(100, (n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`)} fragment F100 on Query { a }`;
  const chain = `{ ...F0 } ${repeat(1500, (n) => `fragment F${n} on Query { ...F${n + 1} }`)} fragment F1500 on Query { a }`;
  const typeCycle = '{ __schema { types { fields { type { fields { type { fields { name } } } } } } } }';
  test.for([
    ['depth', nested(16), 'TOO_DEEP', /16 levels deep; the limit is 15 \(MAX_DEPTH\)/],
    ['depth in a fragment', `{ a { ...F } } fragment F on A ${nested(15)}`, 'TOO_DEEP', /16 levels/],
    [
      'depth under an alias that looks like introspection',
      `{ __schema: a ${nested(15)} }`,
      'TOO_DEEP',
      /MAX_DEPTH/,
    ],
    [
      'depth beside introspection',
      `{ __schema { types { name } } a ${nested(15)} }`,
      'TOO_DEEP',
      /MAX_DEPTH/,
    ],
    ['thousands of braces', '{a'.repeat(7000), 'TOO_DEEP', /128 levels/],
    ['a deep list value', `{ a(b: ${'['.repeat(500)}${']'.repeat(500)}) }`, 'TOO_DEEP', /128 levels/],
    ['a long fragment chain', chain, 'TOO_DEEP', /128 levels/],
    ['aliases', `{ ${aliases(51)} }`, 'TOO_MANY_ALIASES', /51 aliases; the limit is 50 \(MAX_ALIASES\)/],
    [
      'aliases in a reused fragment',
      `{ a { ...F } b { ...F } } fragment F on A { ${aliases(26)} }`,
      'TOO_MANY_ALIASES',
      /52/,
    ],
    ['tokens', `{ ${'a '.repeat(14_999)} }`, 'TOO_MANY_TOKENS', /15000 tokens.*MAX_TOKENS/],
    ['comments', `${'#\n'.repeat(100_000)}{ a }`, 'TOO_MANY_TOKENS', /MAX_TOKENS/],
    ['a doubling chain', doubling, 'TOO_MANY_TOKENS', /MAX_TOKENS/],
    [
      'a fragment cycle',
      '{ ...A } fragment A on Query { a { ...B } } fragment B on A { ...A }',
      'GRAPHQL_VALIDATION_FAILED',
      /within itself/,
    ],
    ['an unused fragment', '{ a } fragment F on A { ...F }', 'GRAPHQL_VALIDATION_FAILED', /never used/],
    [
      'a repeated fragment name',
      '{ ...F } fragment F on Query { a } fragment F on Query { b }',
      'GRAPHQL_VALIDATION_FAILED',
      /only one/,
    ],
    [
      'two operations and no name',
      'query A { a } query B { b }',
      'GRAPHQL_VALIDATION_FAILED',
      /operationName/,
    ],
    ['a type definition', '{ a } type A { a: Int }', 'GRAPHQL_VALIDATION_FAILED', /type definitions/],
    ['a syntax error', '{ a(', 'GRAPHQL_PARSE_FAILED', /Syntax Error/],
    [
      'cost',
      '{ queryA(first: 2000) { b(first: 1000) { id } } }',
      'TOO_COSTLY',
      /2002000; the limit is 1000000 \(MAX_COST\)/,
    ],
    ['three unbounded lists', '{ queryUser { friends { friends { id } } } }', 'TOO_COSTLY', /small "first"/],
    [
      'one field in fragments on a thousand types',
      `{ a { ${repeat(1000, (n) => `... on T${n} { id }`)} } }`,
      'TOO_COSTLY',
      /500000 comparisons/,
    ],
    [
      'repeats that meet only when their parents merge',
      `{ a { ${repeat(30, (n) => `... on T${n} { b { ${repeat(30, (m) => `... on U${m} { id }`)} } }`)} } }`,
      'TOO_COSTLY',
      /comparisons/,
    ],
    [
      'fragments on so many types in each other that Dgraph would double their fields without end',
      `{ a { ${repeat(30, (n) => `... on T${n} {`)} b { id } ${'}'.repeat(30)} } }`,
      'TOO_COSTLY',
      /twice MAX_TOKENS/,
    ],
    [
      'fragments that only spread each other, twice at each link',
      `{ a { ...F0 } } ${repeat(60, (n) => `fragment F${n} on A { ...F${n + 1} ${n < 13 ? `...F${n + 1}` : ''} }`)} fragment F60 on A { id }`,
      'TOO_COSTLY',
      /twice MAX_TOKENS/,
    ],
    [
      'a large literal in a reused fragment',
      `{ ${repeat(50, (n) => `a${n} { ...F }`)} } fragment F on A { b(c: "${'x'.repeat(100_000)}") }`,
      'TOO_COSTLY',
      /twice MAX_BODY_BYTES/,
    ],
    [
      'a large variable used many times',
      `query ($v: T = "${'x'.repeat(100_000)}") { a(b: [${'$v '.repeat(50)}]) }`,
      'TOO_COSTLY',
      /twice MAX_BODY_BYTES/,
    ],
    ['recursive introspection', typeCycle, 'TOO_DEEP', /Introspection is limited/],
    [
      'repeated introspection',
      `{ ${repeat(4, (n) => `s${n}: __schema { types { name } }`)} }`,
      'TOO_MANY_ALIASES',
      /Introspection/,
    ],
  ])('%s', async ([, query, code, message]) => {
    const reply = await stack.gateway.graphql(query, undefined, {
      accept: 'application/graphql-response+json',
    });
    expect([reply.status, reply.code, reply.message, stack.dgraph.calls]).toEqual([
      400,
      code,
      expect.stringMatching(message),
      [],
    ]);
    expect((await stack.sentry.trace(reply.traceId)).root.attributes['error.type']).toBe(code);
    expect(stack.sentry.eventsOf(reply.traceId)).toEqual([]);
  });
});

test('a variable counts towards twice MAX_BODY_BYTES each time that it is used', async () => {
  const { gateway, dgraph } = await freshStack({ MAX_BODY_BYTES: '10000' });
  const use = (count) =>
    gateway.graphql(`query ($v: String) { a(b: [${'$v '.repeat(count)}]) }`, { v: 'x'.repeat(5000) });
  const { code, message } = await use(6);
  expect([code, message, dgraph.calls]).toEqual([
    'TOO_COSTLY',
    expect.stringContaining('twice MAX_BODY_BYTES'),
    [],
  ]);
  expect([(await use(3)).code, dgraph.calls.length]).toEqual([undefined, 1]);
});

describe('cost', () => {
  const paged = 'query ($n: Int = 7) { queryA(first: 10) { b(first: $n) { id } } }';
  test.for([
    ['multiplies a variable', paged, { n: 20 }, 210],
    ["uses a variable's default", paged, {}, 80],
    ['counts zero as all', paged, { n: 0 }, 1010],
    ['counts null as all', paged, { n: null }, 1010],
    ['counts a negative number by its size', paged, { n: -20 }, 210],
    ['counts an omitted variable as all', 'query ($n: Int) { queryA(first: $n) { id } }', {}, 100],
    ['counts an absent first as all', '{ queryA { posts { id } } }', {}, 10_100],
    [
      'is not bounded by first under @cascade',
      '{ queryA(first: 1) @cascade { b(first: 2) { id } } }',
      {},
      10_100,
    ],
    [
      'counts single nodes and aggregates as few',
      '{ getA(id: 1) { address { id } postsAggregate { count } } }',
      {},
      4,
    ],
  ])('%s', async ([, query, variables, cost]) => {
    expect(await costOf(query, variables)).toBe(cost);
  });

  test('is checked again for each request with the same document', async () => {
    expect((await stack.gateway.graphql(paged, { n: 1 })).code).toBeUndefined();
    expect((await stack.gateway.post('/graphql', `{"query":"${paged}","variables":{"n":1e6}}`)).code).toBe(
      'TOO_COSTLY',
    );
  });

  test('stops guessing which fields are lists once LIST_FIELDS names them', async () => {
    const listed = await freshStack({ LIST_FIELDS: 'friend', UNBOUNDED_LIST_SIZE: '10' });
    expect(await costOf('{ getA { friend { settings { id } } } }', {}, listed)).toBe(21);
  });
});

test('introspection and mutations can each be switched off', async () => {
  const { gateway, dgraph } = await freshStack({ ALLOW_INTROSPECTION: 'false', ALLOW_MUTATIONS: 'false' });
  for (const query of [
    '{ __schema { types { name } } }',
    '{ ...F } fragment F on Query { x: __type(name: "A") { name } }',
  ]) {
    expect((await gateway.graphql(query)).code).toBe('INTROSPECTION_DISABLED');
  }
  expect((await gateway.graphql('mutation { a }')).code).toBe('MUTATIONS_DISABLED');
  expect(
    (await gateway.post('/graphql', [{ query: 'mutation { a }' }])).json[0].errors[0].extensions.code,
  ).toBe('MUTATIONS_DISABLED');
  expect(dgraph.calls).toEqual([]);
  expect((await gateway.graphql('{ __typename }')).code).toBeUndefined();
});
