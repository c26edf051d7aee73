import { once } from 'node:events';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient } from 'graphql-ws';
import { SubscriptionClient } from 'subscriptions-transport-ws';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';

export const socketUrl = ({ url }) => `${url.replace('http', 'ws')}/graphql`;
const soon = () => new Promise((resolve) => setTimeout(resolve, 20));

const socketFor = ({ fixedHeaders }) =>
  class extends WebSocket {
    constructor(url, protocol) {
      super(url, protocol, { headers: fixedHeaders });
    }
  };

/** Gives a library's client one shape. `subscribe` returns what an operation has received so far. */
function adapt(start, dispose) {
  onTestFinished(async () => void (await dispose()));
  return {
    dispose,
    subscribe(query, variables = undefined, more = {}) {
      const feed = { results: [], errors: undefined, isComplete: false };
      feed.stop = start(
        { query, variables, ...more },
        {
          next(result) {
            // SSE has no message for errors but the result.
            if (result.data) feed.results.push(result);
            else feed.errors = result.errors;
          },
          error: (error) => Object.assign(feed, { errors: [error].flat() }),
          complete: () => Object.assign(feed, { isComplete: true }),
        },
      );
      feed.reaches = (data) => expect.poll(() => feed.errors ?? feed.results.at(-1)?.data).toEqual(data);
      feed.failure = async () => {
        await expect.poll(() => feed.errors).toBeDefined();
        return feed.errors[0];
      };
      return feed;
    },
  };
}

/** `headers` travel as each client sends them from a browser. It may be a function, asked at each connection. */
export const CLIENTS = {
  'graphql-ws'(gateway, { headers, retries = false } = {}) {
    const client = createClient({
      url: socketUrl(gateway),
      webSocketImpl: socketFor(gateway),
      connectionParams: headers,
      retryAttempts: retries ? 1000 : 0,
      retryWait: soon,
    });
    return adapt(client.subscribe, () => Promise.resolve(client.dispose()).catch(() => {}));
  },
  'subscriptions-transport-ws'(gateway, { headers, retries = false } = {}) {
    const options = { connectionParams: headers, reconnect: retries, minTimeout: 10_000 };
    const client = new SubscriptionClient(socketUrl(gateway), options, socketFor(gateway));
    const start = (request, sink) => client.request(request).subscribe(sink).unsubscribe;
    return adapt(start, () => {
      client.client?.on('error', () => {});
      client.close();
    });
  },
  'graphql-sse'(gateway, { headers, retries = false } = {}) {
    const url = `${gateway.url}/graphql`;
    const fetchFn = (to, init) =>
      fetch(to, { ...init, headers: { ...gateway.fixedHeaders, ...init.headers } });
    const client = createSseClient({ url, headers, fetchFn, retryAttempts: retries ? 1000 : 0, retry: soon });
    return adapt(client.subscribe, client.dispose);
  },
};
export const CLIENT_NAMES = Object.keys(CLIENTS);

/** A socket that sends what the test says, and keeps what arrives as text. */
export async function openSocket(gateway, { protocol = 'graphql-transport-ws', ...options } = {}) {
  const socket = new WebSocket(socketUrl(gateway), protocol, { perMessageDeflate: false, ...options });
  onTestFinished(() => socket.terminate());
  const texts = [];
  socket.on('message', (bytes) => texts.push(String(bytes)));
  const closed = new Promise((resolve) =>
    socket.on('close', (code, reason) => resolve({ code, reason: String(reason) })),
  );
  await once(socket, 'open');
  const all = (type, id) =>
    texts.map((text) => JSON.parse(text)).filter((m) => m.type === type && (id === undefined || m.id === id));
  const send = (message) => socket.send(typeof message === 'string' ? message : JSON.stringify(message));
  return {
    socket,
    texts,
    closed,
    all,
    send,
    subscribe: (id, query = 'subscription { n }', more = {}) =>
      send({ id, type: 'subscribe', payload: { query, ...more } }),
    async first(type, id = undefined) {
      await expect.poll(() => all(type, id)).not.toEqual([]);
      return all(type, id)[0];
    },
  };
}

export async function connect(gateway, payload = undefined, options = {}) {
  const client = await openSocket(gateway, options);
  client.send({ type: 'connection_init', payload });
  await client.first('connection_ack');
  return client;
}

/** An event stream as text, asked for as EventSource would. */
export async function openEvents(gateway, query, headers = {}) {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const response = await fetch(`${gateway.url}/graphql?${new URLSearchParams({ query })}`, {
    headers: { accept: 'text/event-stream', ...headers },
    signal: controller.signal,
  });
  const events = { response, text: '', hangUp: () => controller.abort() };
  const read = async () => {
    for await (const text of response.body.pipeThrough(new TextDecoderStream())) events.text += text;
  };
  events.ended = read().then(
    () => 'cleanly',
    () => 'broken',
  );
  return events;
}
