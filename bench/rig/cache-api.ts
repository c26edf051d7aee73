import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { type RunningServer, serveOnLoopback } from '../../cli/loopback.ts';

export interface CacheApi extends RunningServer {
  clear(): void;
  isEmpty(): boolean;
}

/** What a bare workerd talks to for the Cache API. It forgets nothing until it is cleared. */
export async function startCacheApi(): Promise<CacheApi> {
  const entries = new Map<string | undefined, { headers: string[]; body: Buffer }>();
  const server = createServer(
    { keepAliveTimeout: 0, requireHostHeader: false },
    async (request, response) => {
      const sent = await buffer(request).catch(() => undefined);
      const entry = entries.get(request.url);
      if (!sent) return;
      if (request.method === 'PUT') {
        // The body of a put is a whole HTTP response.
        const headEnd = sent.indexOf('\r\n\r\n');
        const [, ...lines] = sent.subarray(0, headEnd).toString().split('\r\n');
        const headers = lines.flatMap((line) => line.split(/: (.*)/, 2));
        entries.set(request.url, { headers, body: sent.subarray(headEnd + 4) });
        response.writeHead(204).end();
      } else if (request.method === 'PURGE')
        response.writeHead(entries.delete(request.url) ? 200 : 404).end();
      else if (entry) response.writeHead(200, [...entry.headers, 'cf-cache-status', 'HIT']).end(entry.body);
      else response.writeHead(504, { 'cf-cache-status': 'MISS' }).end();
    },
  );
  return {
    ...(await serveOnLoopback(server)),
    clear: () => entries.clear(),
    isEmpty: () => entries.size === 0,
  };
}
