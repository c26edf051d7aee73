import { describe, expect, test } from 'vitest';
import { parseDsn } from '../../src/config/dsn.ts';
import { isLocalInbox } from '../../src/tracing/project.ts';
import { meaningOf } from '../support/meaning.ts';
import { OK, queryFailure } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { useStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';

const stack = useStack({ JWT_SECRET: AUTH_SECRET, API_KEYS: 'first,second' });
const traceOf = async (query, headers = {}, { gateway, sentry } = stack) =>
  sentry.trace((await gateway.graphql(query, undefined, headers)).traceId);
const callOf = async (query) => (await traceOf(query)).byOp('db.graphql.query')[0].attributes;

test("each span says what kind it is, and Dgraph's inner steps are no database calls", async () => {
  const resolvers = [{ fieldName: 'a', duration: 2, dgraph: [{ label: 'query', duration: 1 }] }];
  stack.dgraph.answer = { data: {}, extensions: { tracing: { duration: 3, execution: { resolvers } } } };
  const { spans } = await traceOf('{a}');
  const described = spans.map(({ op, attributes }) => [
    op,
    ['origin', 'kind', 'category'].map((name) => attributes[`sentry.${name}`]),
  ]);
  expect(Object.fromEntries(described)).toEqual({
    'http.server': ['auto.http.dgraph_edge', 'server', undefined],
    'db.graphql.query': ['auto.db.dgraph_edge', 'client', undefined],
    'db.dgraph.field': ['auto.db.dgraph_edge', 'internal', 'dgraph'],
    'db.dgraph.phase': ['auto.db.dgraph_edge', 'internal', 'dgraph'],
  });
});

test('a call names its server and its query as the Queries view needs them', async () => {
  const query = (value, field = 'b') => `{ x: a(filter: {or: [{id: ${value}}]}) y: a ${field} }`;
  const [one, same, other] = [await callOf(query(1)), await callOf(query(2)), await callOf(query(1, 'c'))];
  const hash = 'sentry.normalized_db_query.hash';
  expect(one).toMatchObject({
    'server.address': '127.0.0.1',
    'server.port': Number(new URL(stack.dgraph.url).port),
    'db.query.summary': 'query a b',
    'sentry.normalized_db_query': one['db.query.text'],
    [hash]: expect.stringMatching(/^[0-9a-f]{16}$/),
  });
  expect([same[hash] === one[hash], other[hash] === one[hash]]).toEqual([true, false]);
});

test.for([
  ['auth0|64f1c2', '%61uth0|64f1c2'],
  ['google-oauth2|1087', 'google-o%61uth2|1087'],
  ['Secretary.AUTHOR', '%53ecretary.%41UTHOR'],
  ['github|583231', 'github|583231'],
])("the user id %s is sent as %s, which Sentry's scrubber leaves alone", async ([sub, id]) => {
  stack.dgraph.answer = queryFailure('boom');
  const { root } = await traceOf('{a}', await bearer({ sub }));
  expect([root.attributes['user.id'], (await stack.sentry.event(root.trace_id)).user.id]).toEqual([id, id]);
});

test("an API key's holder has a name beside the id that the scrubber removes", async () => {
  const { root } = await traceOf('{a}', { 'x-api-key': 'second' });
  expect(root.attributes).toMatchObject({ 'user.id': 'api-key:2', 'user.name': 'key 2' });
});

describe("an error's type and text", () => {
  const inbox = useStack(({ sentry }) => ({ SENTRY_DSN: sentry.dsn.replace('public', 'local') }));
  const typo = 'Cannot query field "a" on type "Query".';
  const unpaid = { errors: [{ message: 'Insufficient funds' }], data: { pay: null } };

  test.for([
    ['a mistake that Dgraph finds', '{a}', { errors: [{ message: typo }] }, 'DGRAPH_REFUSED', typo],
    ['a refusal', '{a', OK, 'GRAPHQL_PARSE_FAILED', 'Expected Name'],
    ['a failure', '{a}', queryFailure('disk on fire'), 'DGRAPH_ERROR', 'disk on fire'],
    ["a resolver's error", 'mutation { pay }', unpaid, 'APPLICATION_ERROR', 'Insufficient funds'],
  ])(
    'of %s are on the root span, the text only for the local inbox',
    async ([, query, answer, type, text]) => {
      stack.dgraph.answer = inbox.dgraph.answer = answer;
      const [remote, local] = [await traceOf(query), await traceOf(query, {}, inbox)];
      expect(local.root.attributes).toMatchObject({
        'error.type': type,
        'error.message': expect.stringContaining(text),
      });
      expect(remote.root.attributes['error.type']).toBe(type);
      expect(remote.spans.filter(({ attributes }) => 'error.message' in attributes)).toEqual([]);
      if (type === 'DGRAPH_ERROR') return;
      await traceOf('{a}');
      expect([remote.root.status, stack.sentry.eventsOf(remote.root.trace_id)]).toEqual(['ok', []]);
    },
  );

  test("are on each batch entry's span", async () => {
    const answers = { '{ a }': { errors: [{ message: typo }] }, '{ b }': queryFailure('disk on fire', 'b') };
    inbox.dgraph.answer = ({ body }) => answers[meaningOf(body)] ?? { data: {} };
    const { traceId } = await inbox.gateway.post(
      '/graphql',
      ['{a}', '{b}', '{c}'].map((query) => ({ query })),
    );
    const { root, byOp } = await inbox.sentry.trace(traceId);
    const entries = byOp('graphql').sort(
      (a, b) => a.attributes['graphql.batch.index'] - b.attributes['graphql.batch.index'],
    );
    const fire = ['DGRAPH_ERROR', expect.stringContaining('disk on fire')];
    expect(
      [...entries, root].map(({ attributes }) => [attributes['error.type'], attributes['error.message']]),
    ).toEqual([['DGRAPH_REFUSED', typo], fire, [undefined, undefined], fire]);
  });
});

test.for([
  ['http://local@127.0.0.1:8969/1', true],
  ['http://local@localhost:8969/1', true],
  ['http://local@[::1]:8969/1', true],
  ['http://other@127.0.0.1:8969/1', false],
  ['https://local@sentry.example.com/1', false],
  ['https://local@127.0.0.1.example.com/1', false],
  ['https://local@localhost.example.com/1', false],
])('whether %s is the local inbox: %s', ([dsn, expected]) => {
  expect(isLocalInbox(parseDsn(dsn))).toBe(expected);
});
