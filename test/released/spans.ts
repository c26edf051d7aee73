import { describe, expect, test } from 'vitest';
import { advanceClock, startCounting } from '../support/controls.ts';
import { OK, queryFailure } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { times, unique } from '../support/stack.ts';
import { sign } from '../support/tokens.ts';
import { ADD_BOOK, dgraph, open, openShop, readBook, sentry, worker } from './installation.ts';

const aNumber = expect.any(Number);
const span = (op, name, attributes = {}) =>
  expect.objectContaining({ op, name, attributes: expect.objectContaining(attributes) });

async function expectSpans({ traceId }, ...spans) {
  expect((await sentry.trace(traceId)).spans).toEqual(expect.arrayContaining(spans));
}

function timed(fieldName, returnType, labels) {
  const phases = labels.map((label, index) => ({ label, startOffset: 1e5 * (index + 1), duration: 1e5 }));
  const resolvers = [{ fieldName, returnType, startOffset: 1e4, duration: 5e5, dgraph: phases }];
  const tracing = { duration: 1e6, execution: { resolvers } };
  return { data: { [fieldName]: {} }, extensions: { touched_uids: 7, tracing } };
}

describe('the spans of', () => {
  test('a query', async () => {
    dgraph.answer = timed('mine', '[Book]', ['query']);
    const headers = { 'x-session': 'ann', 'x-request-id': 'r-1', baggage: 'app.page=home,flag.beta=true' };
    await expectSpans(
      await openShop().graphql('query Books { mine: queryBook(first: 3) { title } }', undefined, headers),
      span('http.server', 'POST /graphql (query Books)', {
        'http.request.method': 'POST',
        'http.route': '/graphql',
        'http.response.status_code': 200,
        'graphql.operation.type': 'query',
        'graphql.operation.name': 'Books',
        'graphql.cost': 3,
        'request.id': 'r-1',
        'user.id': 'ann',
        'baggage.app.page': 'home',
        'flag.evaluation.beta': true,
      }),
      span('db.graphql.query', 'query Books', {
        'db.system.name': 'dgraph',
        'db.operation.name': 'query',
        'db.query.text': 'query Books { mine: queryBook(first: ?) { title } }',
        'db.dgraph.attempt': 1,
        'db.dgraph.touched_uids': 7,
        'db.dgraph.duration_ms': 1,
        'db.dgraph.outside_ms': aNumber,
        'graphql.operation.name': 'Books',
        // Version 0.1.0 added the port, against Sentry's conventions.
        'server.address': expect.stringMatching(/^127\.0\.0\.1(:\d+)?$/),
      }),
      span('db.dgraph.field', 'queryBook', { 'db.dgraph.duration_ms': 0.5, 'graphql.field.type': '[Book]' }),
      span('db.dgraph.phase', 'query', { 'db.dgraph.duration_ms': 0.1 }),
    );
  });

  test('a mutation', async () => {
    const phases = ['preMutationQuery', 'mutation', 'query'];
    dgraph.answer = timed('addBook', 'AddBookPayload', phases);
    dgraph.answer.data.addBook = { numUids: 1 };
    await expectSpans(
      await openShop().graphql(ADD_BOOK),
      span('db.graphql.mutation', 'mutation Add', { 'db.operation.name': 'mutation' }),
      span('cache.flush', 'invalidate'),
      ...phases.map((phase) => span('db.dgraph.phase', phase)),
    );
  });

  test('a DQL route', async () => {
    const phases = ['parsing', 'assign_timestamp', 'processing', 'encoding'];
    const latency = Object.fromEntries(phases.map((phase) => [`${phase}_ns`, 1e5]));
    dgraph.answer = { data: { all: [] }, extensions: { server_latency: { ...latency, total_ns: 5e5 } } };
    await expectSpans(
      await openShop().request('/names'),
      span('http.server', 'GET /names'),
      span('db.dql.query', 'GET /names'),
      ...phases.map((phase) => span('db.dgraph.phase', phase)),
    );
  });

  test('a batch', async () => {
    await expectSpans(
      await open().post('/graphql', [{ query: 'query A { a }' }, { query: 'query B { b }' }]),
      span('http.server', 'POST /graphql (batch)', { 'graphql.batch.size': 2 }),
      span('graphql', 'query B', { 'graphql.batch.index': 1 }),
    );
  });

  test('a subscription', async () => {
    const { traceId, headers } = browserTrace();
    const client = await open({ SUBSCRIPTION_POLL_MS: '600000' }).connect();
    client.subscribe('a', 'subscription Watch { n }', { extensions: headers });
    await expectSpans(
      { traceId },
      span('websocket.server', 'WS /graphql (subscription Watch)', { 'graphql.subscription.polled': false }),
      span('db.graphql.subscription', 'subscription Watch'),
    );
  });

  test('a miss, a miss that shares its call, and a hit', async () => {
    const [shop, id] = [openShop(), unique('book')];
    const read = () => readBook(shop, 'Private', id);
    const missed = await startCounting(shop, 'misses');
    dgraph.answer = () => missed(2).then(() => OK);
    const misses = await times(2, read);
    const [leader, follower] = ['stored', 'collapsed'].map((word) =>
      misses.find(({ headers }) => headers.get('cache-status').includes(word)),
    );
    const entry = { 'cache.key': [expect.any(String)], 'cache.item_size': '{"ok":true}'.length };
    await expectSpans(
      leader,
      span('cache.get', 'query Private', { 'cache.operation': 'get', 'cache.hit': false }),
      span('cache.put', 'query Private', { 'cache.operation': 'put', 'cache.ttl': 3600, ...entry }),
    );
    await expectSpans(follower, span('http.server', expect.any(String), { 'cache.collapsed': true }));
    await expectSpans(
      await read(),
      span('cache.get', 'query Private', { 'cache.hit': true, 'cache.item_age': aNumber, ...entry }),
    );
  });

  test.for([
    ['a refusal', { 'error.type': 'UNTRUSTED_DOCUMENT' }, { app: 'strict' }],
    ['a reported document', { 'graphql.document.trusted': false }, { app: 'reporting' }],
    ['a broken rate limiter', { 'rate_limit.failed': true }, { binding: 'brokenLimiter' }],
  ])('%s', async ([, attributes, setup]) => {
    await expectSpans(await open({}, setup).ask(), span('http.server', expect.any(String), attributes));
  });

  test('a mistake that Dgraph found', async () => {
    const message = 'Cannot query field "a" on type "Query".';
    dgraph.answer = { errors: [{ message, locations: [{ line: 1, column: 3 }] }] };
    await expectSpans(await open().ask(), span('db.graphql.query', 'query', { 'graphql.error_count': 1 }));
  });
});

test("a failure's event, log line and headers", async () => {
  dgraph.answer = queryFailure('boom');
  const { traceId, headers } = await open().graphql('query A { a }', undefined, { 'x-request-id': 'r-2' });
  expect(await sentry.event(traceId)).toMatchObject({
    fingerprint: ['DGRAPH_ERROR', 'query A'],
    tags: { 'error.code': 'DGRAPH_ERROR', operation: 'query A', 'request.id': 'r-2' },
  });
  expect(Object.fromEntries(headers)).toMatchObject({
    'x-request-id': 'r-2',
    'server-timing': expect.stringMatching(/total;dur=\d.*dgraph;dur=\d/),
  });
  await expect
    .poll(() => worker.logs.filter((line) => line.includes(traceId)).map((line) => JSON.parse(line)))
    .toMatchObject([
      {
        level: 'error',
        message: 'POST /graphql (query A)',
        status: 502,
        code: 'DGRAPH_ERROR',
        durationMs: aNumber,
        traceId,
        sampled: true,
        requestId: 'r-2',
      },
    ]);
});

describe('the attributes of the second release, for', () => {
  const openLibrary = (settings = {}) => open(settings, { app: 'library' });
  const root = (attributes) => span('http.server', expect.any(String), attributes);

  test('a call', async () => {
    await expectSpans(
      await openLibrary().graphql('query Loans { mine: queryLoan { id } }'),
      span('db.graphql.query', 'query Loans', {
        'server.address': '127.0.0.1',
        'server.port': Number(new URL(dgraph.url).port),
        'db.query.summary': 'query queryLoan',
        'db.dgraph.reply_bytes': '{"ok":true}'.length,
        'db.dgraph.findings': ['auth_rule:Loan', 'unbounded_list:queryLoan'],
        'db.dgraph.findings_escaped': ['%61uth_rule:Loan', 'unbounded_list:queryLoan'],
        'sentry.normalized_db_query': 'query Loans { mine: queryLoan { id } }',
        'sentry.normalized_db_query.hash': expect.stringMatching(/^[\da-f]{16}$/),
        'sentry.client_sample_rate': 1,
      }),
    );
  });

  const BOOK = '{ getBook(id: "0x1") { title } }';
  const inDgraph = (extensions) => ({ data: { getBook: null }, extensions });
  const slowly = (answer) => () => advanceClock(open(), 1500).then(() => answer);
  test.for([
    ['cascade:queryBook', '{ queryBook(first: 1) @cascade { title } }'],
    ['sorted_without_first:queryBook', '{ queryBook(order: { asc: title }) { title } }'],
    ['large_offset:queryBook', '{ queryBook(first: 1, offset: 1000) { title } }'],
    ['denied:addLoan', 'mutation { addLoan(input: [{}]) { numUids } }', { data: { addLoan: null } }],
    ['read_amplification:getBook', BOOK, inDgraph({ touched_uids: 20_000 })],
    ['network:getBook', BOOK, slowly(inDgraph({ tracing: { duration: 1e6 } }))],
  ])('the finding %s', async ([finding, query, answer = OK]) => {
    dgraph.answer = answer;
    const { spans } = await sentry.trace((await openLibrary().graphql(query)).traceId);
    expect(spans.flatMap(({ attributes }) => attributes['db.dgraph.findings'] ?? [])).toContain(finding);
  });

  test('the finding predicate:name', async () => {
    dgraph.answer = { data: { all: [] }, extensions: { metrics: { num_uids: { _total: 3, name: 3 } } } };
    await expectSpans(
      await openShop().request('/names'),
      span('db.dql.query', 'GET /names', { 'db.dgraph.findings': ['predicate:name'] }),
    );
  });

  test('a write that clears cached types', async () => {
    dgraph.answer = { data: { addBook: { numUids: 1 } } };
    await expectSpans(
      await openLibrary().graphql(ADD_BOOK),
      span('cache.flush', 'invalidate', { 'cache.types': ['Book'] }),
    );
  });

  test('an unknown schema', async () => {
    await expectSpans(await open().ask(), root({ 'graphql.schema.unknown': expect.any(String) }));
  });

  test('a limit that is only reported, also in the log', async () => {
    const reply = await open({ LIMITS_MODE: 'report', MAX_DEPTH: '1' }).graphql('{ a { b } }');
    await expectSpans(reply, root({ 'graphql.limits.would_refuse': ['TOO_DEEP'] }));
    await expect
      .poll(() => worker.logs.filter((line) => line.includes(reply.traceId)).map((line) => JSON.parse(line)))
      .toMatchObject([{ wouldRefuse: ['TOO_DEEP'] }]);
  });

  test("an API key's holder", async () => {
    await expectSpans(
      await open({ API_KEYS: 'key' }).ask({ 'x-api-key': 'key' }),
      root({ 'user.name': 'key 1' }),
    );
  });

  test("a caller's replay", async () => {
    const [{ traceId, headers }, replayId] = [browserTrace(), 'c0ffee'.padEnd(32, '0')];
    const baggage = `sentry-trace_id=${traceId},sentry-replay_id=${replayId}`;
    await expectSpans(await open().ask({ ...headers, baggage }), root({ 'sentry.replay_id': replayId }));
  });

  test.for([
    ['DGRAPH_REFUSED', '{ a }', { errors: [{ message: 'Cannot query field "a" on type "Query".' }] }],
    ['APPLICATION_ERROR', 'mutation { pay }', { errors: [{ message: 'No funds' }], data: { pay: null } }],
  ])('the error type %s', async ([type, query, answer]) => {
    dgraph.answer = answer;
    await expectSpans(await openLibrary().graphql(query), root({ 'error.type': type }));
  });
});

describe('the attributes of version 0.2.0, for', () => {
  const attributesOf = async ({ traceId }) => (await sentry.trace(traceId)).root.attributes;

  test('a refused document', async () => {
    const gateway = open({ MAX_DEPTH: '1' }, { app: 'library' });
    const attributes = await attributesOf(await gateway.graphql('{ getBook(id: "0x1") { title } }'));
    expect(attributes['graphql.document']).toMatch(/getBook\(id: ?\?\)/);
  });

  test("a token that doesn't reach Dgraph, also in the log", async () => {
    const reply = await open().ask({ 'x-token': await sign({ sub: 'ann' }) });
    expect((await attributesOf(reply))['dgraph.dropped_headers']).toEqual(['x-token']);
    await expect
      .poll(() => worker.logs.filter((line) => line.includes(reply.traceId)).map((line) => JSON.parse(line)))
      .toMatchObject([{ droppedHeaders: ['x-token'] }]);
  });

  test('the finding null_without_rule:addBook', async () => {
    dgraph.answer = { data: { addBook: null } };
    await expectSpans(
      await open({}, { app: 'library' }).graphql(ADD_BOOK),
      span('db.graphql.mutation', 'mutation Add', { 'db.dgraph.findings': ['null_without_rule:addBook'] }),
    );
  });
});
