import { describe, expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { meaningOf } from '../support/meaning.ts';
import { queryFailure } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { forThisTest } from '../support/stack.ts';
import { CLIENT_NAMES, CLIENTS, connect, openEvents } from './clients.ts';
import { startLiveMock, useLiveStack } from './live-mock.ts';

const stack = useLiveStack({ DGRAPH_TIMEOUT_MS: '1000', SUBSCRIPTION_MAX_POLLS: '40' });
const watch = (query = 'subscription { n }', variables = undefined) =>
  CLIENTS['graphql-ws'](stack.gateway).subscribe(query, variables);

async function goDown() {
  const sockets = await stack.dgraph.subscriptions();
  stack.dgraph.answer = () => 503;
  for (const socket of sockets) socket.terminate();
}

describe("what goes on Dgraph's socket", () => {
  test('is a short document with its numbers written out, no default, and no number among the variables', async () => {
    const query = `subscription W($a: Int! = 1, $s: String, $b: [Float!], $c: Int = 3) { # ${'x'.repeat(5000)}
      n(a: $a, s: $s, b: $b, c: $c) }`;
    watch(query, { a: -7, s: '5', b: [1.5, 2], undeclared: 4 });
    const [{ start }] = await stack.dgraph.subscriptions();
    expect(start).toEqual({
      query: expect.stringMatching(/^#[\da-f]{32}\n/),
      operationName: 'W',
      variables: { s: '5' },
    });
    expect(meaningOf(start)).toBe('subscription W { n(a: -7, s: "5", b: [1.5, 2], c: 3) }');
  });

  test.for([
    ['a number inside an input object', 'subscription ($v: F) { n(v: $v) }', { v: { rank: { gt: 1 } } }],
    ['a number for an ID', 'subscription ($v: [ID!]) { n(v: $v) }', { v: 2 }],
    ['more than 4 KB', 'subscription ($v: String) { n(v: $v) }', { v: '€'.repeat(1400) }],
  ])('is nothing for %s, which is polled', async ([, query, variables]) => {
    const feed = watch(query, variables);
    await expect.poll(() => stack.dgraph.reads.length).toBeGreaterThan(2);
    stack.dgraph.data = '{"n":1}';
    await feed.reaches({ n: 1 });
    expect(feed.results).toHaveLength(2);
    expect(stack.dgraph.sockets.length).toBe(0);
  });
});

test('polls where no socket can be opened, until the connection has used up its polls', async () => {
  stack.dgraph.refusesSockets = true;
  const feed = watch();
  await feed.reaches({ n: 0 });
  stack.dgraph.data = '{"n":1}';
  await feed.reaches({ n: 1 });
  expect(await feed.failure()).toMatchObject({ code: 1013, reason: expect.stringContaining('MAX_POLLS') });
  expect(stack.dgraph.reads).toHaveLength(41);
});

test.for([
  ['completes', (socket) => socket.send('{"id":"1","type":"complete"}')],
  ['drops its socket', (socket) => socket.terminate()],
  [
    'pushes an error',
    (socket) => stack.dgraph.push(socket, JSON.stringify(queryFailure('Token is expired'))),
  ],
  ['pushes nonsense', (socket) => stack.dgraph.push(socket, '{"data":{')],
])('subscribes again, unseen by the client, when Dgraph %s', async ([, disturb]) => {
  const feed = watch();
  disturb((await stack.dgraph.subscriptions())[0]);
  await expect.poll(() => stack.dgraph.sockets[1]?.start).toBeDefined();
  stack.dgraph.change('{"n":1}');
  await feed.reaches({ n: 1 });
  expect(feed.results).toEqual([{ data: { n: 0 } }, { data: { n: 1 } }]);
});

test("masks Dgraph's faults beside partial data, and goes on", async () => {
  const { errors } = queryFailure('dial tcp 10.0.0.7:7080');
  stack.dgraph.answer = () => JSON.stringify({ errors, data: { n: 0 } });
  const feed = watch();
  await feed.reaches({ n: 0 });
  expect(feed.results[0].errors).toMatchObject([{ extensions: { code: 'DGRAPH_ERROR' } }]);
  expect(JSON.stringify(feed.results)).not.toContain('10.0.0.7');
  stack.dgraph.answer = undefined;
  await expect.poll(() => feed.results.slice(1)).toEqual([{ data: { n: 0 } }]);
});

describe('when Dgraph stays away', () => {
  test.for(CLIENT_NAMES)('%s connects again by itself, and catches up', async (name) => {
    let connections = 0;
    const headers = () => ({ 'x-connection': String(++connections) });
    const feed = CLIENTS[name](stack.gateway, { headers, retries: true }).subscribe('subscription { n }');
    await goDown();
    await expect.poll(() => connections).toBeGreaterThan(1);
    Object.assign(stack.dgraph, { answer: undefined, data: '{"n":1}' });
    await feed.reaches({ n: 1 });
    expect(feed.isComplete).toBe(false);
  });

  test('an event stream says why and breaks, and a new one is refused', async () => {
    const events = await openEvents(stack.gateway, 'subscription { n }');
    await goDown();
    expect(await events.ended).toBe('broken');
    expect(events.text).toMatch(/\n: DGRAPH_UNAVAILABLE: .*\n\n$/);
    expect((await openEvents(stack.gateway, 'subscription { n }')).response.status).toBe(503);
  });
});

test('the socket goes through the service binding', async () => {
  const viaBinding = await forThisTest(
    startGateway(
      { DGRAPH_URL: 'http://alpha.invalid', SUBSCRIPTION_POLL_MS: '40' },
      { serviceBindings: { DGRAPH: { external: { address: new URL(stack.dgraph.url).host, http: {} } } } },
    ),
  );
  const bound = CLIENTS['graphql-ws'](viaBinding).subscribe('subscription { n }');
  await stack.dgraph.subscriptions();
  stack.dgraph.change('{"n":1}');
  await bound.reaches({ n: 1 });
});

test('moves to another Alpha when its own goes away', async () => {
  const [first, second] = await Promise.all([forThisTest(startLiveMock()), forThisTest(startLiveMock())]);
  const gateway = await forThisTest(
    startGateway({ DGRAPH_URL: `${first.url},${second.url}`, SUBSCRIPTION_POLL_MS: '40' }),
  );
  const feed = CLIENTS['graphql-ws'](gateway).subscribe('subscription { n }');
  await expect.poll(() => first.openSockets() + second.openSockets()).toBe(1);
  const [used, spare] = first.openSockets() ? [first, second] : [second, first];
  await used.subscriptions();
  await used.stop();
  await spare.subscriptions();
  spare.change('{"n":1}');
  await feed.reaches({ n: 1 });
});

describe('tracing', () => {
  test("a subscription's start arrives while it is open, and a later fault is one event and no span", async () => {
    const { traceId, spanId, headers } = browserTrace();
    const client = await connect(stack.gateway);
    const extensions = { ...headers, baggage: 'app.page=list' };
    client.subscribe('a', 'subscription Watch { n(secret: "hush") }', { extensions });
    const { root, spans } = await stack.sentry.trace(traceId);
    expect(root).toMatchObject({
      op: 'websocket.server',
      name: 'WS /graphql (subscription Watch)',
      parent_span_id: spanId,
      status: 'ok',
      attributes: { 'baggage.app.page': 'list', 'graphql.subscription.polled': false },
    });
    expect(spans.map(({ op }) => op).sort()).toEqual(['db.graphql.subscription', 'websocket.server']);
    expect((await stack.dgraph.subscriptions())[0].headers.traceparent).toContain(traceId);

    await goDown();
    expect((await stack.sentry.event(traceId)).tags).toMatchObject({
      'error.code': 'DGRAPH_UNAVAILABLE',
      operation: 'subscription Watch',
    });
    expect(await client.closed).toEqual({ code: 1013, reason: expect.stringMatching(/^DGRAPH_UNAVAILABLE/) });
    expect(stack.sentry.eventsOf(traceId)).toHaveLength(1);
    expect(stack.sentry.spansOf(traceId)).toHaveLength(2);
    expect(JSON.stringify([stack.sentry.spans, stack.sentry.events, stack.gateway.logs])).not.toContain(
      'hush',
    );
  });

  test("the operation's trace comes before the init's, and that before the upgrade's", async () => {
    const [upgrade, init, own] = [browserTrace(), browserTrace(), browserTrace()];
    const bare = await connect(stack.gateway, {}, { headers: upgrade.headers });
    bare.subscribe('a', 'subscription A { n }');
    const client = await connect(stack.gateway, init.headers, { headers: upgrade.headers });
    client.subscribe('b', 'subscription B { n }');
    client.subscribe('c', 'query C { n }', {
      extensions: { traceparent: `00-${own.traceId}-${own.spanId}-01` },
    });

    const traceOf = (name) =>
      stack.sentry.spans.find((span) => span.name === `WS /graphql (${name})`)?.trace_id;
    await expect
      .poll(() => ['subscription A', 'subscription B', 'query C'].map(traceOf))
      .toEqual([upgrade.traceId, init.traceId, own.traceId]);
  });

  test("an event stream's span ends with its first result", async () => {
    const { traceId, headers } = browserTrace();
    const { response } = await openEvents(stack.gateway, 'subscription Watch { n }', headers);
    expect(response.headers.get('x-trace-id')).toBe(traceId);
    expect((await stack.sentry.trace(traceId)).root.name).toBe('GET /graphql (subscription Watch)');
    await goDown();
    expect((await stack.sentry.event(traceId)).tags['error.code']).toBe('DGRAPH_UNAVAILABLE');
  });
});
