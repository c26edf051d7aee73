import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { beforeAll, beforeEach, expect } from 'vitest';
import { WebSocketServer } from 'ws';
import { startGateway } from '../support/gateway.ts';
import { schemaReply } from '../support/mock-dgraph.ts';
import { startSentry } from '../support/sentry.ts';

const EXTENSIONS = '"extensions":{"touched_uids":1}';

/** An upstream with Dgraph's socket, whose one result the test sets. `answer` scripts a reply over HTTP, and `sdl` is its schema. */
export async function startLiveMock() {
  const fresh = () => ({ data: '{"n":0}', reads: [], sockets: [], answer: undefined, isFrozen: false });
  const mock = fresh();
  const reply = () => `{"data":${mock.data},${EXTENSIONS}}`;
  const push = (socket, payload = reply()) => socket.send(`{"id":"1","payload":${payload},"type":"data"}\n`);

  const server = createServer(async (request, response) => {
    const body = await json(request).catch(() => ({}));
    if (body.query?.includes('dgraph.graphql.schema'))
      return response.end(JSON.stringify(schemaReply(mock.sdl)));
    mock.reads.push({ headers: request.headers, body });
    const answer = (await mock.answer?.(body)) ?? reply();
    if (typeof answer === 'number') response.writeHead(answer).end();
    else response.end(answer);
  });
  server.keepAliveTimeout = 0;
  const upgrades = new WebSocketServer({
    server,
    maxPayload: 4096,
    verifyClient: () => !mock.refusesSockets,
  });
  upgrades.on('connection', (socket, { headers }) => {
    mock.sockets.push(Object.assign(socket, { headers, messages: [] }));
    socket.on('error', () => {});
    socket.on('message', (bytes) => {
      const message = JSON.parse(bytes);
      socket.messages.push(message);
      if (message.type === 'connection_init') socket.send('{"type":"connection_ack"}\n');
      if (message.type === 'ka' && !mock.isFrozen) socket.send('{"type":"ka"}\n');
      if (message.type !== 'start') return;
      socket.start = message.payload;
      push(socket);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const live = () => mock.sockets.filter((socket) => socket.start && socket.readyState === socket.OPEN);
  return Object.assign(mock, {
    url: `http://127.0.0.1:${server.address().port}`,
    push,
    openSockets: () => upgrades.clients.size,
    /** Waits until exactly so many subscriptions are running. */
    async subscriptions(count = 1) {
      await expect.poll(() => live().length).toBe(count);
      return live();
    },
    change(data) {
      mock.data = data;
      for (const socket of live()) push(socket);
    },
    reset: () => Object.assign(mock, fresh(), { refusesSockets: false }),
    async stop() {
      for (const socket of upgrades.clients) socket.terminate();
      server.close();
      server.closeAllConnections();
    },
  });
}

/** A gateway between the mock and a Sentry sink, for the tests of a suite. */
export function useLiveStack(vars = {}, workerOptions = {}) {
  const stack = {};
  beforeAll(async () => {
    [stack.dgraph, stack.sentry] = await Promise.all([startLiveMock(), startSentry()]);
    const settings = {
      DGRAPH_URL: stack.dgraph.url,
      SENTRY_DSN: stack.sentry.dsn,
      SUBSCRIPTION_POLL_MS: '40',
    };
    stack.gateway = await startGateway(
      { ...settings, SENTRY_TRACES_SAMPLE_RATE: '0', ...vars },
      workerOptions,
    );
    return () => Promise.all(Object.values(stack).map((part) => part.stop()));
  });
  beforeEach(async () => {
    // No test may leave a subscription behind.
    await expect.poll(stack.dgraph.openSockets).toBe(0);
    stack.dgraph.reset();
  });
  return stack;
}
