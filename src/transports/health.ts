import type { Exchange } from './http/exchange.ts';
import type { Reply } from './http/reply.ts';

export function health(): Reply {
  return { status: 200, body: '{"status":"ok"}' };
}

export async function ready(exchange: Exchange): Promise<Reply> {
  const isReady = await exchange.runtime.dgraph.readiness.isReady(exchange);
  return isReady
    ? { status: 200, body: '{"status":"ready"}' }
    : { status: 503, body: '{"status":"unavailable"}' };
}
