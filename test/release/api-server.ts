import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { serveOnLoopback } from '../../cli/loopback.ts';

/** Serves a Hono app on loopback, and lists its `requests`; `unknown` are those that it has no route for. */
export async function serveApi(app) {
  const requests = [];
  const unknown = [];
  app.notFound((c) => {
    unknown.push(`${c.req.method} ${c.req.path}`);
    return c.json({ detail: 'No such route' }, 400);
  });
  const server = createServer(async (incoming, outgoing) => {
    const { method, headers } = incoming;
    requests.push(`${method} ${incoming.url}`);
    const bytes = await buffer(incoming);
    const body = bytes.length > 0 ? bytes : undefined;
    const response = await app.request(`http://${headers.host}${incoming.url}`, { method, headers, body });
    outgoing.writeHead(response.status, Object.fromEntries(response.headers));
    outgoing.end(Buffer.from(await response.arrayBuffer()));
  });
  return { ...(await serveOnLoopback(server)), requests, unknown };
}
