import type { Readiness } from '../dgraph/cluster/readiness.ts';
import type { Respond } from './http/server.ts';

export const health: Respond = async () => ({ status: 200, body: '{"status":"ok"}' });

export function readyEndpoint(readiness: Readiness): Respond {
  return async (exchange) =>
    (await readiness.isReady(exchange))
      ? { status: 200, body: '{"status":"ready"}' }
      : { status: 503, body: '{"status":"unavailable"}' };
}
