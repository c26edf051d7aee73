import { createGateway } from '../../src/index.ts';

const gateway = createGateway();

/**
 * The service that the w3c/trace-context suite expects. Each callback becomes an entry of a batch through the
 * real gateway, whose calls to Dgraph are diverted to the callback's URL. Never deploy it: it calls what it is told.
 */
export default {
  async fetch(request, _env, context) {
    const callbacks = await request.json();
    if (callbacks.some(({ url }) => new URL(url).hostname !== '127.0.0.1')) {
      return new Response('Callbacks must be on 127.0.0.1.', { status: 400 });
    }
    const DGRAPH = {
      async fetch(_url, { headers, body }) {
        const { url, arguments: args } = callbacks[JSON.parse(body).variables.index];
        await fetch(url, { method: 'POST', headers, body: JSON.stringify(args), redirect: 'manual' });
        return new Response('{"data":{}}');
      },
    };
    const headers = new Headers(request.headers);
    headers.set('content-type', 'application/json');
    headers.delete('content-length');
    const body = JSON.stringify(callbacks.map((_, index) => ({ query: '{ a }', variables: { index } })));
    const env = { DGRAPH, DGRAPH_URL: 'http://127.0.0.1', LOG_REQUESTS: 'false' };
    return gateway.request('/graphql', { method: 'POST', headers, body }, env, context);
  },
};
