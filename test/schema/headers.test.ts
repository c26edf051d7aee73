import { expect, test } from 'vitest';
import { AUTH_SECRET } from '../support/schema.ts';
import { bearer, sign } from '../support/tokens.ts';
import { useIsolates } from './isolates.ts';

const AUTHORIZATION =
  '\n# Dgraph.Authorization {"VerificationKey":"k","Header":"X-Token","Namespace":"n","Algo":"HS256"}';
const TYPE = 'type A { id: ID! name: String }';
const QUERY = '{ queryA { name } }';

const zone = useIsolates();
const token = await sign({ sub: 'ann' });

test.for([
  'enum Answer { true false null maybe }',
  'type B { name: String @search() }',
  '"" extend type B @key(fields: "id") { id: ID! @external name: String }',
  '"Half \\ud83d a pair" type B { name: String }',
  'type Query { b(n: Int = 1m: Int): String @lambda }',
])('a schema with %s is read', async (definition) => {
  const { dgraph, isolate } = await zone.database(`${TYPE} ${definition}${AUTHORIZATION}`);
  const reply = await isolate().graphql(QUERY, undefined, { 'x-token': token });
  expect([
    dgraph.calls[0].headers['x-token'],
    (await zone.attributesOf(reply))['graphql.schema.unknown'],
  ]).toEqual([token, undefined]);
});

test("a schema that can't be parsed raises an issue, and its token's header is still found", async () => {
  const { dgraph, isolate } = await zone.database(`${TYPE} type ? a-secret${AUTHORIZATION}`);
  const reply = await isolate().graphql(QUERY, undefined, { 'x-token': token });
  expect([reply.status, dgraph.calls[0].headers['x-token']]).toEqual([200, token]);
  const { exception } = await zone.sentry.event(reply.traceId);
  expect(exception.values[0]).toMatchObject({
    type: 'UNREADABLE_SCHEMA',
    value: expect.stringContaining('syntax error in line 1.'),
  });
});

test('another release reads the schema anew, and the same one shares its model', async () => {
  const { dgraph, isolate } = await zone.database(TYPE);
  const reads = [];
  for (const SENTRY_RELEASE of ['one', 'one', 'two']) {
    await zone.attributesOf(await isolate({ SENTRY_RELEASE }).graphql(QUERY));
    reads.push(dgraph.schemaReads.length);
  }
  expect(reads).toEqual([1, 1, 2]);
});

const CUSTOM = `${TYPE} type Query { b: String @custom(http: { url: "http://a/", method: GET, forwardHeaders: ["X-Tenant", "Out:X-In"] }) }`;

test.for([
  ['a token while the schema is unknown', undefined, {}, { 'x-token': token }, ['x-token']],
  [
    'a verified token that has no way to Dgraph',
    TYPE + AUTHORIZATION,
    { JWT_SECRET: AUTH_SECRET },
    await bearer({ sub: 'ann' }),
    ['x-token'],
  ],
  [
    "a resolver's header",
    CUSTOM,
    { FORWARD_HEADERS: 'x-in' },
    { 'x-tenant': 'a', 'x-in': 'b', 'x-other': 'c' },
    ['x-tenant'],
  ],
  ['nothing for an anonymous caller', TYPE + AUTHORIZATION, { JWT_SECRET: AUTH_SECRET }, {}, undefined],
])('the trace and the log name %s', async ([, sdl, vars, headers, dropped]) => {
  const { isolate } = await zone.database(sdl);
  const reply = await isolate(vars).graphql(QUERY, undefined, headers);
  const lineOf = () => zone.worker.logs.find((line) => line.includes(reply.traceId));
  await expect.poll(lineOf).toBeDefined();
  expect([
    (await zone.attributesOf(reply))['dgraph.dropped_headers'],
    JSON.parse(lineOf()).droppedHeaders,
  ]).toEqual([dropped, dropped]);
});

test("the log names a resolver's headers once, before any caller has sent them", async () => {
  const gateway = (await zone.database(CUSTOM)).isolate();
  const lines = zone.watchLog(/FORWARD_HEADERS/);
  for (const _ of [1, 2]) await zone.attributesOf(await gateway.graphql(QUERY));
  await expect.poll(() => lines().map((line) => JSON.parse(line).headers)).toEqual([['x-tenant', 'x-in']]);
});

test("a proxy's 413 says that the request was too large for it, and is sent once", async () => {
  const { dgraph, isolate } = await zone.database(TYPE);
  dgraph.answer = (_call, response) => response.writeHead(413).end('<h1>Request Entity Too Large</h1>');
  const reply = await isolate().graphql('mutation { addA(input: { name: "a" }) { numUids } }');
  expect([reply.status, reply.code, reply.message, dgraph.calls.length]).toEqual([
    413,
    'BODY_TOO_LARGE',
    expect.stringContaining('too large for the proxy'),
    1,
  ]);
});
