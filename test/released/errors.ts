import { describe, expect, test } from 'vitest';
import { ABORTED, DRAINING, OVERLOADED, resultFailed } from '../fixtures/fault-texts.ts';
import { advanceClock } from '../support/controls.ts';
import { clientFor } from '../support/gateway.ts';
import { hangUp, never, OK, queryFailure, schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { startRequest } from '../support/raw-http.ts';
import { browserTrace } from '../support/sentry.ts';
import { closedUrl } from '../support/server.ts';
import { forThisTest, times } from '../support/stack.ts';
import { runBundle } from '../support/workerd.ts';
import { ADD_BOOK, dgraph, open, openShop, sentry, user } from './installation.ts';

// The three codes that travel only on a socket are in settings.ts, with the settings that cause them.

function expectError({ status, json, traceId }, expectedStatus, code) {
  const entry = { message: expect.any(String), extensions: { code, traceId } };
  expect([status, json]).toMatchObject([expectedStatus, { errors: [entry] }]);
}

const persisted = { persistedQuery: { version: 1, sha256Hash: '0'.repeat(64) } };

describe("a caller's mistake", () => {
  test.for([
    ['BAD_REQUEST', 400, () => open().post('/graphql', '{')],
    ['BAD_INPUT', 400, () => openShop().request('/names?first=many')],
    ['BATCH_TOO_LARGE', 400, () => open({ MAX_BATCH: '0' }).post('/graphql', [{ query: '{ a }' }])],
    [
      'PERSISTED_QUERY_HASH_MISMATCH',
      400,
      () => open().post('/graphql', { query: '{ a }', extensions: persisted }),
    ],
    ['UNAUTHENTICATED', 401, () => openShop().request('/staff')],
    ['INVALID_CREDENTIALS', 401, () => open({ API_KEYS: 'key' }).ask({ 'x-api-key': 'other' })],
    ['FORBIDDEN', 403, () => openShop().request('/staff', { headers: { 'x-session': 'ann' } })],
    ['ORIGIN_NOT_ALLOWED', 403, () => open().ask({ origin: 'https://other.example.test' })],
    ['DSN_NOT_ALLOWED', 403, () => open().tunnel(`${sentry.dsn}2`)],
    ['NOT_FOUND', 404, () => open().request('/nowhere')],
    ['METHOD_NOT_ALLOWED', 405, () => open().request('/graphql?query=mutation{a}')],
    ['NOT_ACCEPTABLE', 406, () => open().ask({ accept: 'image/png' })],
    ['BODY_TOO_LARGE', 413, () => open({ MAX_BODY_BYTES: '5' }).ask()],
    ['UNSUPPORTED_MEDIA_TYPE', 415, () => open().ask({ 'content-type': 'text/plain' })],
    ['RATE_LIMITED', 429, () => open({}, { binding: 'spentLimiter' }).ask()],
  ])('%s is a %i', async ([code, status, send]) => expectError(await send(), status, code));

  test('BAD_INPUT lists the fields', async () => {
    const { json } = await openShop().request('/names?first=many');
    expect(JSON.stringify(json.errors[0].extensions.fields)).toContain('first');
  });

  test.for([
    ['GRAPHQL_PARSE_FAILED', { query: '{' }],
    ['GRAPHQL_VALIDATION_FAILED', { query: 'query A { a }', operationName: 'B' }],
    ['TOO_MANY_TOKENS', { query: '{ a b }' }, { MAX_TOKENS: '3' }],
    ['TOO_DEEP', { query: '{ a { b } }' }, { MAX_DEPTH: '1' }],
    ['TOO_MANY_ALIASES', { query: '{ a: b }' }, { MAX_ALIASES: '0' }],
    ['TOO_COSTLY', { query: '{ queryBook { id } }' }, { MAX_COST: '1' }],
    ['INTROSPECTION_DISABLED', { query: '{ __type(name: "A") { name } }' }, { ALLOW_INTROSPECTION: 'false' }],
    ['MUTATIONS_DISABLED', { query: ADD_BOOK }, { ALLOW_MUTATIONS: 'false' }],
    ['UNFILTERED_MUTATION', { query: 'mutation { deleteBook(filter: {}) { msg } }' }],
    ['UNTRUSTED_DOCUMENT', { query: '{ a }' }, {}, { app: 'strict' }],
    ['PERSISTED_QUERY_NOT_FOUND', { extensions: persisted }],
    ['UNGUARDED_MUTATION', { query: ADD_BOOK }, { ALLOW_UNGUARDED_MUTATIONS: 'false' }, { app: 'library' }],
  ])('%s is a 200 or a 400, by what the client accepts', async ([code, body, settings, setup]) => {
    const send = (accept) => open(settings, setup).post('/graphql', body, { accept });
    expectError(await send('application/json'), 200, code);
    expectError(await send('application/graphql-response+json'), 400, code);
  });

  test("CONNECTION_BUSY is for a batch's entry that waited too long", async () => {
    const gateway = open({ DGRAPH_TIMEOUT_MS: '100000' });
    const waiting = [];
    dgraph.answer = () => new Promise((resolve) => waiting.push(resolve));
    const batch = gateway.post('/graphql', Array(9).fill({ query: '{ a }' }));
    // Four are sent at a time, so the last waits for two rounds.
    for (const _ of [1, 2]) {
      await expect.poll(() => waiting).toHaveLength(4);
      await advanceClock(gateway, 60_000);
      for (const resolve of waiting.splice(0)) resolve(OK);
    }
    expect((await batch).json.at(-1).errors[0].extensions.code).toBe('CONNECTION_BUSY');
  });

  test('CALLER_GONE is a 499, on the trace', async () => {
    dgraph.answer = never;
    const [gateway, { traceId, headers }] = [open(), browserTrace()];
    const leave = startRequest(
      `${gateway.url}/graphql`,
      { query: '{ a }' },
      { ...gateway.headers, ...headers },
    );
    await expect.poll(() => dgraph.calls).toHaveLength(1);
    leave();
    expect((await sentry.trace(traceId)).root.attributes).toMatchObject({
      'error.type': 'CALLER_GONE',
      'http.response.status_code': 499,
    });
  });
});

describe('our failure', () => {
  async function expectFailure(reply, status, code) {
    expectError(reply, status, code);
    expect((await sentry.event(reply.traceId)).tags['error.code']).toBe(code);
  }

  const withStatus = (status) => (_call, response) => response.writeHead(status).end();
  const afterSeconds = (seconds, answer) => () => advanceClock(open(), seconds * 1000).then(() => answer);
  const failedAdd = (message) => ({ errors: [{ message, path: ['addBook'] }], data: { addBook: null } });
  const NO_SCHEMA =
    "Not resolving a. There's no GraphQL schema in Dgraph. Use the /admin API to add a GraphQL schema";
  const MISSING =
    "Non-nullable field 'title' (type String!) was not present in result from Dgraph.  GraphQL error propagation triggered.";
  const incomplete = { errors: [{ message: MISSING, path: ['getBook', 'title'] }], data: { getBook: null } };

  test.for([
    ['DGRAPH_UNREACHABLE', 502, hangUp],
    ['DGRAPH_BAD_REPLY', 502, '<html>'],
    ['DGRAPH_ERROR', 502, queryFailure('boom')],
    ['DGRAPH_ACCESS_DENIED', 502, withStatus(403)],
    ['DGRAPH_OVERLOADED', 503, queryFailure(OVERLOADED)],
    ['DGRAPH_UNAVAILABLE', 503, queryFailure(DRAINING)],
    ['DGRAPH_NO_SCHEMA', 503, { errors: [{ message: NO_SCHEMA }] }],
    ['DGRAPH_TIMEOUT', 504, afterSeconds(30, never())],
    ['DGRAPH_INCOMPLETE_DATA', 200, incomplete, '{ getBook(id: "0x1") { title } }'],
    ['TRANSACTION_CONFLICT', 409, afterSeconds(23, failedAdd(ABORTED)), ADD_BOOK],
    ['MUTATION_OUTCOME_UNKNOWN', 502, hangUp, ADD_BOOK],
    ['MUTATION_OUTCOME_UNKNOWN', 503, withStatus(503), ADD_BOOK],
    ['MUTATION_OUTCOME_UNKNOWN', 504, withStatus(504), ADD_BOOK],
    ['MUTATION_RESULT_UNAVAILABLE', 200, failedAdd(resultFailed('addBook', OVERLOADED)), ADD_BOOK],
  ])('%s is a %i', async ([code, status, answer, query = '{ a }']) => {
    dgraph.answer = answer;
    await expectFailure(await open({ DGRAPH_TIMEOUT_MS: '30000' }).graphql(query), status, code);
  });

  // A token that names RS256, so that its key has to be fetched.
  const authorization = `Bearer ${Buffer.from('{"alg":"RS256"}').toString('base64url')}.e30.AAAA`;
  const dsnAt = (url) => `${url.replace('//', '//key@')}/1`;
  test.for([
    ['AUTH_UNAVAILABLE', 503, (gone) => open({ JWT_JWKS_URL: gone }).ask({ authorization })],
    ['SENTRY_UNREACHABLE', 502, (gone) => open({ TUNNEL_DSNS: dsnAt(gone) }).tunnel(dsnAt(gone))],
    ['INVALID_SETTINGS', 500, () => open({ MAX_DEPTH: 'deep' }).ask()],
    ['INTERNAL_ERROR', 500, () => openShop().ask({ 'x-session': 'crashing' })],
  ])('%s is a %i', async ([code, status, send]) =>
    expectFailure(await send(await closedUrl()), status, code),
  );

  test('OPERATION_HELD_BACK is a 503', async () => {
    const alphas = await times(3, () => forThisTest(startMockDgraph()));
    for (const alpha of alphas) {
      alpha.answer = (call, response) => {
        alpha.probeAnswer = hangUp;
        return hangUp(call, response);
      };
    }
    const gateway = open({ DGRAPH_URL: alphas.map(({ url }) => url).join() });
    await expectFailure(await gateway.ask(), 503, 'OPERATION_HELD_BACK');
  });

  test('UNREADABLE_SCHEMA is only an event', async () => {
    const own = await forThisTest(startMockDgraph());
    own.schemaAnswer = schemaReply('type ?');
    const { status, traceId } = await open({ DGRAPH_URL: own.url }).ask();
    expect([status, (await sentry.event(traceId)).tags['error.code']]).toEqual([200, 'UNREADABLE_SCHEMA']);
  });

  test('TOO_MANY_SUBREQUESTS is a 503', async () => {
    // In a Worker of its own, since an isolate remembers the limit that it has met.
    const { url } = await forThisTest(runBundle(user.path('out/worker.js'), {}));
    const { headers } = open({}, { binding: 'noSubrequests' });
    expectError(await clientFor(url, headers).graphql('{ a }'), 503, 'TOO_MANY_SUBREQUESTS');
  });
});
