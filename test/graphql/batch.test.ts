import { expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { freshStack, useStack } from '../support/stack.ts';

const stack = useStack({ MAX_BATCH: '4', MAX_ALIASES: '3', MAX_COST: '100' });
const batch = (...entries) =>
  stack.gateway.post(
    '/graphql',
    entries.map((entry) => (typeof entry === 'string' ? { query: entry } : entry)),
  );
const codes = ({ json }) => json.map(({ errors }) => errors?.[0].extensions?.code);

test('queries run concurrently, and are answered in order', async () => {
  const allArrived = Promise.withResolvers();
  stack.dgraph.answer = async ({ body }) => {
    if (stack.dgraph.calls.length === 3) allArrived.resolve();
    await allArrived.promise;
    return `{"data":{"${body.operationName}":9007199254740993},"extensions":{}}`;
  };
  const reply = await batch('query A { a }', 'query B { b }', 'query C { c }');
  expect(reply.text).toBe(`[${['A', 'B', 'C'].map((name) => `{"data":{"${name}":9007199254740993}}`)}]`);
});

test('with a mutation, each entry waits for the one before', async () => {
  const steps = [];
  stack.dgraph.answer = async ({ body }) => {
    if (body.operationName === 'Later') return { data: {} };
    steps.push(`start ${body.operationName}`);
    // An entry that did not wait would reach Dgraph before this request does.
    await stack.gateway.graphql('query Later { a }');
    steps.push(`end ${body.operationName}`);
    return { data: {} };
  };
  await batch('query A { a }', 'mutation B { b }', 'query C { c }');
  expect(steps).toEqual(['start A', 'end A', 'start B', 'end B', 'start C', 'end C']);
});

test("one entry's failure leaves the others, and each has its span", async () => {
  stack.dgraph.answer = ({ body }) =>
    body.operationName === 'Fails' ? queryFailure('boom') : { data: { a: 1 } };
  const reply = await batch('query Fails { a }', '{ a(', 7, 'query Works { a }');
  expect([reply.status, codes(reply)]).toEqual([
    200,
    ['DGRAPH_ERROR', 'GRAPHQL_PARSE_FAILED', 'BAD_REQUEST', undefined],
  ]);

  const { byOp } = await stack.sentry.trace(reply.traceId);
  const entries = byOp('graphql').sort(
    (a, b) => a.attributes['graphql.batch.index'] - b.attributes['graphql.batch.index'],
  );
  expect(entries.map(({ name, status }) => `${name}: ${status}`)).toEqual([
    'query Fails: error',
    'batch entry: ok',
    'batch entry: ok',
    'query Works: ok',
  ]);
  expect(
    byOp('db.graphql.query')
      .map(({ parent_span_id }) => parent_span_id)
      .sort(),
  ).toEqual([entries[0].span_id, entries[3].span_id].sort());
  expect((await stack.sentry.event(reply.traceId)).tags.operation).toBe('query Fails');
});

test('the limits count every entry', async () => {
  expect(codes(await batch('{ a: x b: x }', '{ a: x b: x }', '{ a: x }'))).toEqual([
    undefined,
    'TOO_MANY_ALIASES',
    undefined,
  ]);
  expect(codes(await batch(...Array(2).fill('{ queryA(first: 60) { id } }')))).toEqual([
    undefined,
    'TOO_COSTLY',
  ]);
});

test('the entries share the limit on what is written out', async () => {
  const { gateway, dgraph } = await freshStack({ MAX_BODY_BYTES: '10000' });
  // Each comes to 8,000 of the 20,000 characters.
  const entry = {
    query: `query ($t: String) { a(texts: [${'$t '.repeat(8)}]) }`,
    variables: { t: 'x'.repeat(1000) },
  };
  expect(codes(await gateway.post('/graphql', Array(4).fill(entry)))).toEqual([
    undefined,
    undefined,
    'TOO_COSTLY',
    'TOO_COSTLY',
  ]);
  expect(dgraph.calls).toHaveLength(2);
});

test('too many entries, or none, are refused whole', async () => {
  const [tooMany, none] = [await batch(...Array(5).fill('{ a }')), await batch()];
  expect([tooMany.status, tooMany.code, none.status, stack.dgraph.calls]).toEqual([
    400,
    'BATCH_TOO_LARGE',
    400,
    [],
  ]);
});

test('large entries are streamed in their place', async () => {
  const text = 'x'.repeat(700_000);
  stack.dgraph.answer = ({ body }) => ({ data: { a: body.operationName ? text : 1 }, extensions: {} });
  const { json } = await batch('query Large { a }', '{ a }', 'query Large { a }');
  expect(json.map(({ data, ...rest }) => [data.a === text, rest])).toEqual([
    [true, {}],
    [false, {}],
    [true, {}],
  ]);
});
