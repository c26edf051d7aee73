import * as Sentry from '@sentry/astro';
import { createClient } from 'graphql-ws/client';
import { gatewayUrl, keepInt64 } from './gateway.ts';
import { STAR_LIST, type Star } from './stars.ts';
import { startTrace } from './trace.ts';

interface Watcher {
  baggage(): string;
  onStars(stars: Star[]): void;
  onLive(isLive: boolean): void;
}

/** Follows the list for as long as the gateway allows. The page works without it. */
export function watchStars({ baggage, onStars, onLive }: Watcher): void {
  const goOffline = () => onLive(false);
  const client = createClient({
    url: `${gatewayUrl.replace(/^http/, 'ws')}/graphql`,
    jsonMessageReviver: keepInt64,
    // Any lost connection, but not a bug of our own, which the client would retry without a pause.
    shouldRetry: (cause) => !(cause instanceof Error),
    on: { closed: goOffline },
    // A browser can't set headers on a WebSocket, so the trace travels in the first message.
    connectionParams() {
      const span = startTrace('Watch stars', 'websocket.connect');
      const trace = Sentry.getTraceData({ span });
      span.end();
      return {
        'sentry-trace': trace['sentry-trace'],
        baggage: [baggage(), trace.baggage].filter(Boolean).join(','),
      };
    },
  });
  client.subscribe<{ queryStar: Star[] }>(
    { query: `subscription LiveStars { ${STAR_LIST} }` },
    {
      next({ data }) {
        onLive(Boolean(data?.queryStar));
        if (data?.queryStar) onStars(data.queryStar);
      },
      error: goOffline,
      complete: goOffline,
    },
  );
}
