import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { LOOPBACK } from '../../cli/loopback.ts';

export interface Server {
  url: string;
  stop(): void;
}

// workerd closes a connection that has been idle for five seconds, which would race with its next use.
const agent = new Agent({ keepAlive: true, timeout: 2000 });
const SILENCE_MS = 120_000;

/** Costs a fraction of what `fetch` does. Without a body it sends a GET. */
export async function send(
  url: string,
  body?: string,
  moreHeaders: Record<string, string> = {},
): Promise<IncomingMessage> {
  const headers = { 'content-type': 'application/json', accept: 'application/json', ...moreHeaders };
  const outgoing = request(url, { agent, method: body ? 'POST' : 'GET', headers });
  outgoing.setTimeout(SILENCE_MS, () => outgoing.destroy(new Error('No answer came.')));
  outgoing.end(body);
  return (await once(outgoing, 'response'))[0];
}

async function serve(
  handle: (path: string, body: string, response: ServerResponse) => unknown,
): Promise<Server> {
  const server = createServer(async (incoming, response) => {
    try {
      await handle(incoming.url ?? '', await text(incoming), response);
    } catch {
      response.destroy();
    }
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), 'listening');
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}

/** The application behind the schema's @custom and @lambda fields. */
export async function startResolvers() {
  const state = { scriptedCalls: 0, greeting: undefined as { status: number; reply: string } | undefined };
  const server = await serve((path, body, response) => {
    if (path === '/hang-up') return response.destroy();
    if (path === '/graphql') return response.end('{"data":{"text":"far"}}');
    const input = JSON.parse(body || '{}');
    if (path.startsWith('/text'))
      return response.end(JSON.stringify(Array.isArray(input) ? input.map(() => 'text') : 'text'));
    const script = input.parents ? state.greeting : (input.args ?? input);
    if (script?.status) {
      state.scriptedCalls++;
      return response.writeHead(script.status).end(script.reply);
    }
    const answer = input.parents?.map(() => 'Hello') ?? { msg: path === '/echo' ? 'echo' : 'done' };
    return response.end(JSON.stringify(answer));
  });
  return Object.assign(state, server);
}

/** Passes on all but DQL, so that a gateway behind it can't read the schema. */
export function startSchemaHider(alphaUrl: string): Promise<Server> {
  return serve(async (path, body, response) => {
    // What a user gets under ACL who may not read the schema's predicate.
    if (path.startsWith('/query')) return response.end('{"data":{}}');
    const reply = await send(alphaUrl + path, body);
    return reply.pipe(response.writeHead(reply.statusCode ?? 502));
  });
}

/** Stands for Sentry, and keeps the envelopes that would raise an issue. */
export async function startIssueSink() {
  const issues: string[] = [];
  const server = await serve((_path, body, response) => {
    if (/^\{"type":"event"/m.test(body)) issues.push(body);
    response.end('{}');
  });
  return { ...server, issues, dsn: `${server.url.replace('//', '//public@')}/1` };
}
