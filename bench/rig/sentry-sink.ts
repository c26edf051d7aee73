import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { parseEnvelope } from 'sentry-helpers';
import { type RunningServer, serveOnLoopback } from '../../cli/loopback.ts';
import { PUBLIC_KEY } from './workload.ts';

export interface Received {
  envelopes: number;
  /** Root spans. */
  traces: number;
  spans: number;
  errors: number;
}

export interface SentrySink extends RunningServer {
  dsn: string;
  /** Counts from zero, until it is called again. */
  startCounting(): Received;
}

export async function startSentrySink(): Promise<SentrySink> {
  const nothing = () => ({ envelopes: 0, traces: 0, spans: 0, errors: 0 });
  let received = nothing();
  const server = await serveOnLoopback(
    createServer({ keepAliveTimeout: 0 }, async (request, response) => {
      // A Worker may be stopped while it sends.
      const body = await buffer(request).catch(() => undefined);
      if (!body) return;
      received.envelopes++;
      for (const [{ type }, payload] of parseEnvelope(body)[1]) {
        if (type === 'event') received.errors++;
        if (type !== 'span') continue;
        const { items } = payload as { items: { is_segment: boolean }[] };
        received.spans += items.length;
        received.traces += items.filter((span) => span.is_segment).length;
      }
      response.end('{}');
    }),
  );
  return {
    ...server,
    dsn: `${server.url.replace('//', `//${PUBLIC_KEY}@`)}/1`,
    startCounting() {
      received = nothing();
      return received;
    },
  };
}
