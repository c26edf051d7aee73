import { keepInt64 } from 'dgraph-edge/browser';
import { createClient } from 'graphql-ws/client';
import { gatewayUrl } from './gateway.ts';
import { STAR_LIST, type Star } from './stars.ts';
import { tracer } from './trace.ts';

const PING_MS = 10_000;
const PAUSE_MS = { first: 1000, longest: 15_000 };

interface Watcher {
  onStars(stars: Star[]): void;
  onLive(isLive: boolean): void;
}

/** Follows the list for as long as the page is open. The page works without it. */
export async function watchStars({ onStars, onLive }: Watcher): Promise<never> {
  const client = connect();
  const query = `subscription LiveStars { ${STAR_LIST} }`;
  for (let failures = 0; ; failures++) {
    try {
      for await (const { data } of client.iterate<{ queryStar: Star[] }>({ query })) {
        onLive(Boolean(data?.queryStar));
        if (!data?.queryStar) continue;
        onStars(data.queryStar);
        failures = 0;
      }
    } catch (cause) {
      // A lost connection and the gateway's refusals are no Errors. A bug of our own is, and Sentry should hear of it.
      if (cause instanceof Error) reportError(cause);
    }
    onLive(false);
    await pause(failures);
  }
}

function connect() {
  let pongTimer: ReturnType<typeof setTimeout> | undefined;
  const client = createClient({
    url: `${gatewayUrl.replace(/^http/, 'ws')}/graphql`,
    jsonMessageReviver: keepInt64,
    connectionParams: () => tracer.connectionParams('Watch stars'),
    // The client's own retries leave out refusals, such as the rate limit's, and their pauses grow without end.
    retryAttempts: 0,
    // A connection can die without closing, as when a laptop changes its network.
    keepAlive: PING_MS,
    on: {
      ping(isReceived) {
        if (!isReceived) pongTimer = setTimeout(client.terminate, PING_MS);
      },
      pong: (isReceived) => isReceived && clearTimeout(pongTimer),
      closed: () => clearTimeout(pongTimer),
    },
  });
  return client;
}

/** Grows with each failure, differs between visitors, and ends when the network is back. */
function pause(failures: number): Promise<void> {
  const ms = Math.min(PAUSE_MS.first * 2 ** failures, PAUSE_MS.longest) * (0.5 + Math.random() / 2);
  return new Promise((resolve) => {
    const timer = setTimeout(end, ms);
    addEventListener('online', end);
    function end() {
      clearTimeout(timer);
      removeEventListener('online', end);
      resolve();
    }
  });
}
