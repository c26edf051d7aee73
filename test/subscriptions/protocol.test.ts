import { once } from 'node:events';
import { get } from 'node:http';
import { describe, expect, test } from 'vitest';
import { meaningOf } from '../support/meaning.ts';
import { CLIENT_NAMES, CLIENTS, connect, openEvents, openSocket } from './clients.ts';
import { useLiveStack } from './live-mock.ts';

const INIT = { type: 'connection_init' };
const SUBSCRIBE = { id: 'a', type: 'subscribe', payload: { query: 'subscription { n }' } };
const LEGACY = { protocol: 'graphql-ws' };

describe('the protocols', () => {
  const stack = useLiveStack({ MAX_SUBSCRIPTIONS: '2', MAX_BODY_BYTES: '2000', MAX_DEPTH: '2' });

  test.for([
    [4400, 'text that is not JSON', ['{']],
    [4400, 'JSON that is no object', ['null']],
    [4400, 'an unknown type', [INIT, { type: 'start' }]],
    [4400, "a server's message", [INIT, { type: 'next', id: 'a', payload: {} }]],
    [4400, 'a subscribe without an id', [INIT, { ...SUBSCRIBE, id: undefined }]],
    [4400, 'a line break in a credential', [{ ...INIT, payload: { authorization: 'a\r\nb: c' } }]],
    [4401, 'a subscribe before the init', [SUBSCRIBE]],
    [4408, 'no init', []],
    [4409, 'an id that is in use', [INIT, SUBSCRIBE, SUBSCRIBE]],
    [4409, 'a long id in use', [INIT, ...Array(2).fill({ ...SUBSCRIBE, id: '€'.repeat(200) })]],
    [4429, 'a second init', [INIT, INIT]],
    [1009, 'a message over MAX_BODY_BYTES', [INIT, { type: 'ping', payload: { a: '€'.repeat(700) } }]],
  ])('closes with %i on %s', async ([code, , messages]) => {
    const client = await openSocket(stack.gateway);
    messages.forEach(client.send);
    expect((await client.closed).code).toBe(code);
  });

  test.for([[['chat']], [[]]])('closes with 4406 when the client offers %j', async ([protocol]) => {
    const { closed } = await openSocket(stack.gateway, { protocol });
    expect(await closed).toEqual({ code: 4406, reason: 'Use graphql-transport-ws or graphql-ws.' });
  });

  test('prefers the current protocol, and answers a ping with its payload', async () => {
    const client = await connect(stack.gateway, {}, { protocol: ['graphql-ws', 'graphql-transport-ws'] });
    client.send({ type: 'ping', payload: { a: 1 } });
    expect(await client.first('pong')).toEqual({ type: 'pong', payload: { a: 1 } });
  });

  test('an id can be used again straight after its complete', async () => {
    const client = await connect(stack.gateway);
    for (let round = 0; round < 5; round++) {
      client.subscribe('a');
      client.send({ id: 'a', type: 'complete' });
    }
    client.subscribe('a', 'subscription { last }');
    await expect.poll(() => stack.dgraph.sockets.at(-1)?.start?.query).toContain('last');
    stack.dgraph.change('{"n":1}');
    await expect.poll(() => client.all('next').at(-1)?.payload).toEqual({ data: { n: 1 } });
    expect([...client.all('complete'), ...client.all('error')]).toEqual([]);
    client.send({ id: 'a', type: 'complete' });
    await expect.poll(stack.dgraph.openSockets).toBe(0);
  });

  test('a legacy start replaces one with the same id, ka is echoed, and terminate closes', async () => {
    const client = await connect(stack.gateway, {}, LEGACY);
    client.send({ ...SUBSCRIBE, type: 'start' });
    const [old] = await stack.dgraph.subscriptions();
    client.send({ id: 'a', type: 'start', payload: { query: 'subscription { other }' } });
    await once(old, 'close');
    expect((await stack.dgraph.subscriptions())[0].start.query).toContain('other');

    client.send({ type: 'ka' });
    await expect.poll(() => client.all('ka')).toHaveLength(2);
    client.send({ type: 'connection_terminate' });
    expect((await client.closed).code).toBe(1000);
  });

  test('MAX_SUBSCRIPTIONS refuses one operation, and an unsubscribe makes room', async () => {
    const client = await connect(stack.gateway);
    for (const id of 'abc') client.subscribe(id);
    expect((await client.first('error', 'c')).payload[0].extensions.code).toBe('TOO_MANY_SUBSCRIPTIONS');
    await stack.dgraph.subscriptions(2);
    client.send({ id: 'a', type: 'complete' });
    client.subscribe('d');
    await client.first('next', 'd');
  });

  describe.for(CLIENT_NAMES)('%s', (name) => {
    test.for([
      ['TOO_DEEP', 'subscription { a { b { c } } }'],
      ['GRAPHQL_PARSE_FAILED', 'subscription {'],
      ['UNFILTERED_MUTATION', 'mutation { deletePost(filter: {}) { msg } }'],
    ])('is refused with %s before Dgraph is asked', async ([code, query]) => {
      expect((await CLIENTS[name](stack.gateway).subscribe(query).failure()).extensions.code).toBe(code);
      expect(stack.dgraph.reads).toEqual([]);
    });

    test('frees the upstream by unsubscribing', async () => {
      const feed = CLIENTS[name](stack.gateway).subscribe('subscription { n }');
      await stack.dgraph.subscriptions();
      feed.stop();
      await expect.poll(stack.dgraph.openSockets, { timeout: 5000 }).toBe(0);
    });
  });

  test('a subscription whose fields are all skipped has one empty result', async () => {
    const events = await openEvents(stack.gateway, 'subscription { n @skip(if: true) }');
    expect(await events.ended).toBe('cleanly');
    expect(events.text).toBe('event: next\ndata: {"data":{}}\n\nevent: complete\ndata:\n\n');
  });

  test('a client that accepts JSON and events gets events only for a subscription', async () => {
    const headers = { accept: 'application/json, text/event-stream', 'accept-encoding': 'gzip' };
    expect((await stack.gateway.graphql('{ n }', undefined, headers)).json).toEqual({ data: { n: 0 } });
    const { response } = await openEvents(stack.gateway, 'subscription { n }', headers);
    expect(response.headers.get('content-type')).toBe('text/event-stream; charset=utf-8');
    expect(response.headers.get('content-encoding')).toBeNull();
    await stack.dgraph.subscriptions();
  });

  test('events keep the rules of HTTP: no mutation by GET, and HEAD opens nothing', async () => {
    expect((await openEvents(stack.gateway, 'mutation { a }')).response.status).toBe(405);
    const init = { method: 'HEAD', headers: { accept: 'text/event-stream' } };
    expect((await stack.gateway.request('/graphql?query=subscription{n}', init)).status).toBe(200);
    expect(stack.dgraph.sockets.length).toBe(0);
  });
});

describe('keep-alives', () => {
  const stack = useLiveStack({ SUBSCRIPTION_KEEPALIVE_MS: '500' });

  test('go to every kind of client and to Dgraph, and a client that answers stays', async () => {
    const feed = CLIENTS['graphql-ws'](stack.gateway).subscribe('subscription { n }');
    const [upstream] = await stack.dgraph.subscriptions();
    const legacy = await connect(stack.gateway, {}, LEGACY);
    const events = await openEvents(stack.gateway, 'subscription { n }');
    await expect.poll(() => legacy.all('ka').length).toBeGreaterThan(4);
    await expect.poll(() => events.text).toContain('\n\n:\n\n');
    expect(upstream.messages).toContainEqual({ type: 'ka' });
    stack.dgraph.change('{"n":1}');
    await feed.reaches({ n: 1 });
  });

  test('a client that has gone without a word is given up, with its upstream', async () => {
    const client = await connect(stack.gateway);
    client.subscribe('a');
    await stack.dgraph.subscriptions();
    client.socket.pause();
    await expect.poll(stack.dgraph.openSockets).toBe(0);
    client.socket.resume();
    expect(await client.closed).toEqual({ code: 1013, reason: expect.stringContaining('pings') });
  });

  test('a socket to Dgraph that stops answering is replaced', async () => {
    const feed = CLIENTS['graphql-ws'](stack.gateway).subscribe('subscription { n }');
    await stack.dgraph.subscriptions();
    Object.assign(stack.dgraph, { isFrozen: true, data: '{"n":1}' });
    await feed.reaches({ n: 1 });
  });
});

describe('SUBSCRIPTION_BUFFER_BYTES', () => {
  const stack = useLiveStack({ SUBSCRIPTION_BUFFER_BYTES: '1000000' });
  const large = (n, size = 900_000) => `{"n":${n},"text":"${'x'.repeat(size)}"}`;

  /** Pushes results until the gateway lets go. The system's own buffers take the first few. */
  async function floodUntilDropped() {
    await stack.dgraph.subscriptions();
    let n = 0;
    await expect
      .poll(() => {
        stack.dgraph.change(large(++n));
        return stack.dgraph.openSockets();
      })
      .toBe(0);
    expect(n).toBeGreaterThan(1);
  }

  test('closes the socket of a client that does not read', async () => {
    const client = await connect(stack.gateway);
    client.subscribe('a');
    client.socket.pause();
    await floodUntilDropped();
    client.socket.resume();
    expect(await client.closed).toEqual({ code: 1013, reason: expect.stringContaining('reads too slowly') });
  });

  test('is one bound for a socket, whose results wait in Dgraph until the client reads', async () => {
    const count = 30;
    const client = await connect(stack.gateway);
    client.socket.pause();
    stack.dgraph.data = large(1);
    for (let id = 0; id < count; id++) client.subscribe(String(id), '{ n }');
    const reads = () => stack.dgraph.reads.filter(({ body }) => meaningOf(body) === '{ n }').length;
    await expect.poll(reads).toBeGreaterThan(3);
    // Another client is served meanwhile, which also gives those reads the time to go on.
    for (let round = 0; round < 10; round++) await stack.gateway.graphql('{ other }');
    // The system's own buffers take the first few.
    expect(reads()).toBeLessThan(count);
    client.socket.resume();
    await expect.poll(() => client.texts.filter((text) => text.length > 900_000).length).toBe(count);
  });

  test('counts what running operations keep, until they end', async () => {
    const client = await connect(stack.gateway);
    const subscribe = (id) => {
      const payload = {
        query: 'subscription ($text: String) { n(text: $text) }',
        variables: { text: id.repeat(200_000) },
      };
      client.send({ id, type: 'subscribe', payload });
    };
    for (const id of 'abc') subscribe(id);
    expect(await client.first('error')).toMatchObject({
      id: 'c',
      payload: [{ extensions: { code: 'CONNECTION_BUSY' } }],
    });
    const answered = () =>
      client.texts.map((text) => JSON.parse(text)).flatMap(({ type, id }) => (type === 'next' ? id : []));
    await expect.poll(() => answered().sort()).toEqual(['a', 'b']);

    client.send({ id: 'a', type: 'complete' });
    // The pong shows that the message before it has been dealt with.
    client.send({ type: 'ping' });
    await client.first('pong');
    subscribe('d');
    await expect.poll(answered).toContain('d');
  });

  test('breaks the event stream of a client that does not read', async () => {
    const request = get(`${stack.gateway.url}/graphql?query=subscription{n}`, {
      headers: { accept: 'text/event-stream' },
    });
    const [response] = await once(request, 'response');
    await floodUntilDropped();
    expect((await once(response.resume(), 'error'))[0].code).toBe('ECONNRESET');
  });

  test.for(CLIENT_NAMES)('%s gets a large result whole, and an error for a larger one', async (name) => {
    stack.dgraph.data = large(1);
    const client = CLIENTS[name](stack.gateway);
    const feed = client.subscribe('subscription { n }');
    await stack.dgraph.subscriptions();
    stack.dgraph.change(large(2, 1_100_000));
    expect((await feed.failure()).extensions.code).toBe('RESULT_TOO_LARGE');
    expect(feed.results).toEqual([{ data: JSON.parse(large(1)) }]);
    expect((await client.subscribe('{ n }').failure()).extensions.code).toBe('RESULT_TOO_LARGE');
  });
});
