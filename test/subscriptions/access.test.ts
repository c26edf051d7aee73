import { beforeEach, describe, expect, test } from 'vitest';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { AUTH_SECRET, testSchema } from '../support/schema.ts';
import { browserTrace } from '../support/sentry.ts';
import { inOneRateWindow, rateLimiter, times } from '../support/stack.ts';
import { bearer, inSeconds, sign } from '../support/tokens.ts';
import { CLIENT_NAMES, CLIENTS, connect, openEvents, openSocket } from './clients.ts';
import { useLiveStack } from './live-mock.ts';

const WATCH = 'subscription { n }';

describe('with AUTH_REQUIRED', () => {
  const stack = useLiveStack({
    ...CONTROLLED,
    DGRAPH_TIMEOUT_MS: '600000',
    AUTH_REQUIRED: 'true',
    JWT_SECRET: AUTH_SECRET,
    API_KEYS: 'key-1',
    DGRAPH_AUTH_HEADER: 'X-Auth-Token',
    DGRAPH_HEADERS: '{"x-service":"gateway"}',
    FORWARD_HEADERS: 'x-tenant, x-locale, cf-connecting-ip',
    CORS_ORIGINS: 'https://app.example.test',
  });
  const inAMinute = async () => Math.floor((await advanceClock(stack.gateway, 0)) / 1000) + 60;

  test.for([
    ['UNAUTHENTICATED', {}],
    ['INVALID_CREDENTIALS', { authorization: 'Bearer eyJa.b.c' }],
    ['INVALID_CREDENTIALS', { 'x-api-key': 'key-2' }],
  ])('refuses with %s for %j', async ([code, payload]) => {
    for (const protocol of ['graphql-transport-ws', 'graphql-ws']) {
      const client = await openSocket(stack.gateway, { protocol });
      client.send({ type: 'connection_init', payload });
      client.send({
        id: 'a',
        type: protocol === 'graphql-ws' ? 'start' : 'subscribe',
        payload: { query: WATCH },
      });
      expect(await client.closed).toEqual({ code: 4403, reason: expect.stringContaining(code) });
      const told = client.texts.map((text) => JSON.parse(text).payload.extensions.code);
      expect(told).toEqual(protocol === 'graphql-ws' ? [code] : []);
    }
    expect((await openEvents(stack.gateway, WATCH, payload)).response.status).toBe(401);
    expect(stack.dgraph.reads).toEqual([]);
  });

  test('takes credentials from the upgrade, and from the init in the spellings that clients use', async () => {
    const token = await sign({ sub: 'ann' });
    for (const [payload, headers] of [
      [{}, { authorization: `Bearer ${token}` }],
      [{ Authorization: `Bearer ${token}` }],
      [{ headers: { Authorization: `Bearer ${token}` } }],
      [{ 'X-Auth-Token': token }],
      [{ 'x-api-key': 'key-1' }],
    ]) {
      const client = await connect(stack.gateway, payload, { headers });
      client.subscribe('a', '{ n }');
      expect((await client.first('next')).payload).toEqual({ data: { n: 0 } });
    }
  });

  test('nothing of the init reaches Dgraph but what a request could forward', async () => {
    const token = await sign({ sub: 'ann' });
    const payload = {
      authorization: token,
      'x-locale': 'de',
      'x-tenant': 'other',
      'x-service': 'caller',
      'x-dgraph-accesstoken': 'mine',
      'cf-connecting-ip': '192.0.2.9',
    };
    (await connect(stack.gateway, payload, { headers: { 'x-tenant': 'own' } })).subscribe('a');
    const [{ headers, messages }] = await stack.dgraph.subscriptions();
    expect(messages[0]).toEqual({ type: 'connection_init', payload: {} });
    for (const sent of [headers, stack.dgraph.reads[0].headers]) {
      expect(sent).toMatchObject({
        'x-auth-token': token,
        'x-locale': 'de',
        'x-tenant': 'own',
        'x-service': 'gateway',
      });
      expect(Object.keys(sent).filter((name) => /^(authorization|x-dgraph|cf-conn)/.test(name))).toEqual([]);
    }
  });

  test('only callers with the same credentials can share a poll in Dgraph', async () => {
    const [ann, bob] = [await bearer({ sub: 'ann' }), await bearer({ sub: 'bob' })];
    for (const payload of [ann, ann, bob]) (await connect(stack.gateway, payload)).subscribe('a');
    const sockets = await stack.dgraph.subscriptions(3);
    expect(new Set(sockets.map(({ start }) => JSON.stringify(start))).size).toBe(2);
  });

  test('every client is cut off when its token expires, and comes back with a new one', async () => {
    const expiring = await bearer({ sub: 'ann', exp: await inAMinute() });
    const lasting = await bearer({ sub: 'ann' });
    for (const name of CLIENT_NAMES) {
      const tokens = [expiring];
      CLIENTS[name](stack.gateway, { headers: () => tokens.pop() ?? lasting, retries: true }).subscribe(
        WATCH,
      );
    }
    const tokensInUse = async () =>
      (await stack.dgraph.subscriptions(3)).map(({ headers }) => `Bearer ${headers['x-auth-token']}`);
    expect(await tokensInUse()).toEqual(Array(3).fill(expiring.authorization));
    await advanceClock(stack.gateway, 60_000);
    await expect.poll(tokensInUse).toEqual(Array(3).fill(lasting.authorization));
  });

  test('on the older protocol, whose client reports no close, the observer is told of the expiry', async () => {
    const headers = await bearer({ sub: 'ann', exp: await inAMinute() });
    const feed = CLIENTS['subscriptions-transport-ws'](stack.gateway, { headers }).subscribe(WATCH);
    await feed.reaches({ n: 0 });
    await advanceClock(stack.gateway, 60_000);
    expect((await feed.failure()).extensions.code).toBe('INVALID_CREDENTIALS');
  });

  test('on the older protocol, a stop is confirmed, and a start that replaces another is not', async () => {
    const client = await connect(stack.gateway, { 'x-api-key': 'key-1' }, { protocol: 'graphql-ws' });
    for (const type of ['start', 'start', 'stop']) client.send({ id: 'a', type, payload: { query: WATCH } });
    client.send({ id: 'b', type: 'stop' });
    await client.first('complete', 'b');
    expect(client.all('complete').map(({ id }) => id)).toEqual(['a', 'b']);
  });

  test('a mutation gets its answer before an expiry closes the socket, and a later one does not run', async () => {
    const exp = await inAMinute();
    const client = await connect(stack.gateway, await bearer({ sub: 'ann', exp }));
    const write = Promise.withResolvers();
    stack.dgraph.answer = () => write.promise;
    client.subscribe('first', 'mutation { a }');
    await expect.poll(() => stack.dgraph.reads).toHaveLength(1);
    await advanceClock(stack.gateway, 60_000);
    client.subscribe('second', 'mutation { b }');
    client.send({ type: 'ping' });
    await client.first('pong');
    write.resolve('{"data":{"a":1}}');

    expect(await client.closed).toEqual({
      code: 4403,
      reason: 'INVALID_CREDENTIALS: The token has expired.',
    });
    expect(client.texts.slice(2).map((text) => JSON.parse(text))).toEqual([
      { id: 'first', type: 'next', payload: { data: { a: 1 } } },
      { id: 'first', type: 'complete' },
    ]);
    expect(stack.dgraph.reads).toHaveLength(1);
  });

  test('an origin that is not listed gets no socket', async () => {
    await expect(openSocket(stack.gateway, { origin: 'https://other.example.test' })).rejects.toThrow('403');
    await connect(stack.gateway, { 'x-api-key': 'key-1' }, { origin: 'https://app.example.test' });
  });
});

describe('with session cookies and CORS_ORIGINS=*', () => {
  const stack = useLiveStack({
    FIXTURE: 'sessions',
    CORS_ORIGINS: '*, https://app.example.test',
    DGRAPH_AUTH_HEADER: 'x-auth-token',
  });
  const headers = { cookie: 'session=ann' };

  test('any origin may connect, but only a listed one with cookies', async () => {
    const origin = 'https://other.example.test';
    await expect(openSocket(stack.gateway, { origin, headers })).rejects.toThrow('403');
    (await connect(stack.gateway, headers, { origin })).subscribe('a');
    await stack.dgraph.subscriptions(1);
    (await connect(stack.gateway, {}, { origin: 'https://app.example.test', headers })).subscribe('a');
    const sockets = await stack.dgraph.subscriptions(2);
    expect(sockets.map((socket) => socket.headers['x-auth-token'])).toEqual([undefined, 'token-of-ann']);
  });

  test('a hook that throws closes with 4500, masked and reported', async () => {
    const trace = browserTrace();
    const client = await openSocket(stack.gateway, { headers: { cookie: 'session=crash' } });
    client.send({ type: 'connection_init', payload: trace.headers });
    expect(await client.closed).toEqual({
      code: 4500,
      reason: 'INTERNAL_ERROR: The gateway failed unexpectedly.',
    });
    expect((await stack.sentry.event(trace.traceId)).tags['error.code']).toBe('INTERNAL_ERROR');
  });
});

describe('with trusted documents and a rate limit', () => {
  const OPTIONS = JSON.stringify({ trustedDocuments: { manifest: { watch: WATCH } } });
  const stack = useLiveStack({ FIXTURE: 'withOptions', OPTIONS }, rateLimiter(4));
  beforeEach(inOneRateWindow);
  const from = (address) => ({ headers: { 'cf-connecting-ip': address } });

  test('a socket runs a trusted document by its id, and no other', async () => {
    const client = await connect(stack.gateway, {}, from('192.0.2.1'));
    client.send({ id: 'a', type: 'subscribe', payload: { documentId: 'watch' } });
    client.subscribe('b', 'subscription { other }');
    expect((await client.first('next', 'a')).payload).toEqual({ data: { n: 0 } });
    expect((await client.first('error', 'b')).payload[0].extensions.code).toBe('UNTRUSTED_DOCUMENT');
  });

  test('each operation counts, and so does connecting', async () => {
    const client = await connect(stack.gateway, {}, from('192.0.2.2'));
    for (let id = 0; id < 3; id++) client.subscribe(`${id}`, WATCH);
    expect((await client.first('error')).payload[0].extensions.code).toBe('RATE_LIMITED');
  });

  test('an address over the limit can neither upgrade nor initialise', async () => {
    const { headers } = from('192.0.2.4');
    const early = await openSocket(stack.gateway, { headers });
    await times(3, () => stack.gateway.request('/graphql', { headers }));
    early.send({ type: 'connection_init', payload: { 'cf-connecting-ip': '192.0.2.5' } });
    expect(await early.closed).toEqual({ code: 1013, reason: expect.stringContaining('RATE_LIMITED') });
    await expect(openSocket(stack.gateway, { headers })).rejects.toThrow('429');
  });
});

describe('with tokens that only Dgraph verifies', () => {
  const stack = useLiveStack({ DGRAPH_AUTH_HEADER: 'X-Auth-Token' });

  test('one that has expired is refused before it is acknowledged', async () => {
    const payload = await bearer({ exp: inSeconds(-1) });
    const client = await openSocket(stack.gateway);
    client.send({ type: 'connection_init', payload });
    expect([(await client.closed).code, client.texts]).toEqual([4403, []]);
    expect([(await openEvents(stack.gateway, WATCH, payload)).response.status, stack.dgraph.reads]).toEqual([
      401,
      [],
    ]);
  });
});

describe.for(['mounted', 'insideWithSentry'])('in the app %s', (FIXTURE) => {
  const stack = useLiveStack({ FIXTURE });

  test("a subscription runs, on its caller's trace", async () => {
    const { traceId, headers } = browserTrace();
    const client = CLIENTS['graphql-ws']({ url: `${stack.gateway.url}/db` }, { headers });
    await client.subscribe(WATCH).reaches({ n: 0 });
    await expect
      .poll(() => stack.sentry.spansOf(traceId).map(({ name }) => name))
      .toContain('WS /db/graphql (subscription)');
  });
});

describe('with only DGRAPH_URL', () => {
  const stack = useLiveStack({ ...CONTROLLED, DGRAPH_TIMEOUT_MS: '600000' });

  test("a socket from before the schema was known connects again, and then brings the schema's token", async () => {
    const { gateway, dgraph } = stack;
    const token = await sign({ sub: 'ann', exp: inSeconds(6000) });
    const early = await connect(gateway, { 'X-Auth-Token': token });
    dgraph.sdl = testSchema;
    await advanceClock(gateway, 600_000);
    const passesToken = async () => {
      await gateway.graphql('{ __typename }', undefined, { 'x-auth-token': token });
      return dgraph.reads.at(-1).headers['x-auth-token'];
    };
    await expect.poll(passesToken).toBe(token);
    early.subscribe('a');
    expect(await early.closed).toEqual({ code: 1013, reason: expect.stringContaining('token has changed') });

    const tokens = [token, await sign({ sub: 'bob', exp: inSeconds(60_000) })];
    const [ann, bob] = await times(2, (index) => connect(gateway, { 'X-Auth-Token': tokens[index] }));
    for (const client of [ann, bob]) client.subscribe('a', 'subscription { queryNote { text } }');
    const sockets = await dgraph.subscriptions(2);
    expect(new Set(sockets.map(({ headers }) => headers['x-auth-token']))).toEqual(new Set(tokens));
    expect(sockets[0].start.query).not.toBe(sockets[1].start.query);

    await advanceClock(gateway, 6_000_000);
    expect((await ann.closed).code).toBe(4403);
    expect((await dgraph.subscriptions(1))[0].headers['x-auth-token']).toBe(tokens[1]);
  });
});
