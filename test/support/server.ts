import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { findFreePort } from '../../cli/ports.ts';

/** A loopback server. `handle` gets each request with its body already read. */
export async function startServer(handle) {
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request).catch(() => undefined);
    if (bytes) await handle(Object.assign(request, { bytes }), response);
  });
  // Closing an idle connection would race with the gateway's next use of it.
  server.keepAliveTimeout = 0;
  server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 });
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    async stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** An address on loopback where nothing listens, and that no other test can be given. */
export async function closedUrl() {
  return `http://127.0.0.1:${await findFreePort()}`;
}
