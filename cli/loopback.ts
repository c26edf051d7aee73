import { once } from 'node:events';
import type { Server as HttpServer } from 'node:http';
import { type AddressInfo, createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export interface RunningServer {
  url: string;
  stop(): Promise<void>;
}

/** Port 0 takes any free port. */
export async function serveOnLoopback(server: HttpServer, port = 0): Promise<RunningServer> {
  return {
    url: `http://${LOOPBACK}:${await listen(server, port)}`,
    async stop() {
      server.closeAllConnections();
      await close(server);
    },
  };
}

export async function isPortFree(port: number): Promise<boolean> {
  const server = createServer();
  return listen(server, port).then(
    () => close(server).then(() => true),
    () => false,
  );
}

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, LOOPBACK), 'listening');
  return (server.address() as AddressInfo).port;
}

function close(server: Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}
