import { createServer, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { WebSocketServer } from 'ws';
import { seedDemo } from '../dgraph/demo.ts';
import { type RunningServer, serveOnLoopback } from '../loopback.ts';
import { type DqlRequest, dqlError, executeDql } from './dql.ts';
import { executeGraphql, type GraphqlRequest } from './execute.ts';
import { parseJson, stringifyJson } from './json.ts';
import { Store } from './store.ts';
import { serveSubscriptions } from './subscriptions.ts';

interface Reply {
  status?: number;
  headers?: Record<string, number>;
  body: unknown;
}

/** Serves the demo schema and its data on loopback, in Dgraph's wire format. */
export async function startStandIn(): Promise<RunningServer> {
  const store = new Store();
  const server = createServer(async (request, response) => {
    const reply = await route(store, request).catch((error: Error) =>
      refuse(`Internal Server Error - ${error}`),
    );
    if (!reply) {
      response.writeHead(404, { 'content-type': 'text/plain; charset=utf-8' }).end('404 page not found\n');
      return;
    }
    response.writeHead(reply.status ?? 200, { 'content-type': 'application/json', ...reply.headers });
    response.end(stringifyJson(reply.body));
  });
  const sockets = new WebSocketServer({
    noServer: true,
    path: '/graphql',
    handleProtocols: (offered) => offered.has('graphql-ws') && 'graphql-ws',
  });
  server.on('upgrade', (request, socket, head) =>
    sockets.handleUpgrade(request, socket, head, (client) => serveSubscriptions(client, store)),
  );

  const { url, stop } = await serveOnLoopback(server);
  await seedDemo(url);
  return {
    url,
    stop() {
      for (const client of sockets.clients) client.terminate();
      return stop();
    },
  };
}

async function route(store: Store, request: IncomingMessage): Promise<Reply | undefined> {
  const url = new URL(request.url ?? '/', 'http://stand-in');
  switch (url.pathname) {
    case '/graphql':
      return answerGraphql(store, request, url.searchParams);
    case '/query':
      return answerDql(store, request);
    case '/health':
      return { body: [{ instance: 'alpha', status: 'healthy', version: 'stand-in' }] };
    case '/probe/graphql':
      return { body: { status: 'up', schemaUpdateCounter: 1 } };
  }
}

async function answerGraphql(
  store: Store,
  request: IncomingMessage,
  search: URLSearchParams,
): Promise<Reply> {
  const type = request.headers['content-type']?.split(';')[0]?.trim();
  let params: GraphqlRequest;
  try {
    if (request.method === 'GET') {
      params = { ...Object.fromEntries(search), variables: parseObject(search.get('variables') || '{}') };
    } else if (request.method !== 'POST') {
      return refuse('Unrecognised request method.  Please use GET or POST for GraphQL requests');
    } else if (type === 'application/json') {
      params = parseObject(await text(request));
    } else if (type === 'application/graphql') {
      params = { query: await text(request) };
    } else {
      return refuse(
        'Unrecognised Content-Type.  Please use application/json or application/graphql for GraphQL requests',
      );
    }
  } catch (error) {
    return refuse(`Not a valid GraphQL request body: ${(error as Error).message}`);
  }
  const body = executeGraphql(store, params);
  return { headers: { 'graphql-toucheduids': body.extensions.touched_uids ?? 0 }, body };
}

async function answerDql(store: Store, request: IncomingMessage): Promise<Reply> {
  if (request.method !== 'POST')
    return { status: 400, body: dqlError('Invalid method', 'ErrorInvalidMethod') };
  let params: DqlRequest;
  try {
    const isDql = request.headers['content-type']?.startsWith('application/dql');
    params = isDql ? { query: await text(request) } : parseObject(await text(request));
  } catch (error) {
    return { body: dqlError(`Error parsing JSON: ${(error as Error).message}`) };
  }
  const body = executeDql(store, params);
  if (!('extensions' in body)) return { body };
  return { headers: { 'dgraph-toucheduids': body.extensions.metrics.num_uids._total }, body };
}

function parseObject(json: string): Record<string, unknown> {
  const value = parseJson(json);
  if (typeof value !== 'object' || !value || Array.isArray(value)) throw new Error('expected a JSON object');
  return value as Record<string, unknown>;
}

function refuse(message: string): Reply {
  return { headers: { 'graphql-toucheduids': 0 }, body: { errors: [{ message }] } };
}
