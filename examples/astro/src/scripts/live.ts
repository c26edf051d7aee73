import { keepInt64 } from 'dgraph-edge/browser';
import { createClient } from 'graphql-ws/client';
import { gatewayUrl } from './gateway.ts';
import { STAR_LIST, type Star } from './stars.ts';
import { tracer } from './trace.ts';

interface Watcher {
  onStars(stars: Star[]): void;
  onLive(isLive: boolean): void;
}

/** Follows the list for as long as the gateway allows. The page works without it. */
export function watchStars({ onStars, onLive }: Watcher): void {
  const goOffline = () => onLive(false);
  const client = createClient({
    url: `${gatewayUrl.replace(/^http/, 'ws')}/graphql`,
    jsonMessageReviver: keepInt64,
    // Any lost connection, but not a bug of our own, which the client would retry without a pause.
    shouldRetry: (cause) => !(cause instanceof Error),
    on: { closed: goOffline },
    connectionParams: () => tracer.connectionParams('Watch stars'),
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
