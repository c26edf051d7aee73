import type { WebSocket } from 'ws';
import { checkRequest, executeGraphql, type GraphqlRequest } from './execute.ts';
import { stringifyJson } from './json.ts';
import type { Store } from './store.ts';

const POLL_INTERVAL_MS = 250;

interface Message {
  type?: string;
  id?: string;
  payload?: unknown;
}

/** The retired subscriptions-transport-ws protocol as Dgraph speaks it: by polling, with no keep-alive. */
export function serveSubscriptions(socket: WebSocket, store: Store): void {
  const pollers = new Map<string | undefined, NodeJS.Timeout>();
  const send = (type: string, id?: string, payload?: unknown) =>
    socket.send(stringifyJson({ id, payload, type }));
  const stop = (id?: string) => {
    clearInterval(pollers.get(id));
    pollers.delete(id);
  };

  const start = (id: string | undefined, request: GraphqlRequest) => {
    const message = findProblem(request);
    if (message) {
      send('error', id, { message });
      return send('complete', id);
    }
    let sent: string | undefined;
    const poll = () => {
      const reply = executeGraphql(store, request);
      const data = stringifyJson(reply.data);
      if (data !== sent) send('data', id, reply);
      sent = data;
    };
    poll();
    stop(id);
    pollers.set(id, setInterval(poll, POLL_INTERVAL_MS));
  };

  const receive = ({ type, id, payload }: Message) => {
    switch (type) {
      case 'connection_init':
        if (payload !== undefined) return send('connection_ack');
        return send('connection_error', undefined, { message: `invalid payload for type: ${type}` });
      case 'start':
        return start(id, payload ?? {});
      case 'stop':
        stop(id);
        return send('complete', id);
      case 'ka':
        return send('ka');
      case 'connection_terminate':
        return socket.close();
      default:
        return send('error', id, { message: `unknown operation message of type: ${type}` });
    }
  };

  socket.on('message', (bytes) => {
    try {
      receive(JSON.parse(String(bytes)));
    } catch {
      socket.terminate();
    }
  });
  socket.on('error', () => socket.terminate());
  socket.on('close', () => [...pollers.keys()].forEach(stop));
}

function findProblem(request: GraphqlRequest): string | undefined {
  const checked = checkRequest(request);
  if ('errors' in checked) {
    return checked.errors
      .map(({ message, locations }) => `input:${locations?.[0]?.line ?? 1}: ${message}\n`)
      .join('');
  }
  return checked.operation.operation === 'subscription'
    ? undefined
    : 'given GraphQL operation is not a subscription';
}
