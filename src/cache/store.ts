import { withTimeout } from '../base/timeout.ts';

// Entries are disposable. A change of their format gets a new version here instead of a migration.
const KEY_PREFIX = 'https://dgraph-edge.invalid/v1/';
const CACHE_NAME = 'dgraph-edge';
const TIMEOUT_MS = 1000;

export interface Stored {
  body: Uint8Array;
  headers: Headers;
}

// The key names no host of ours, so that a write through one hostname reaches the reads through all others.

/** Rejects if the cache fails or hangs. */
export function getStored(key: string): Promise<Stored | undefined> {
  return withCache(async (cache) => {
    const response = await cache.match(KEY_PREFIX + key);
    return response && { body: await response.bytes(), headers: response.headers };
  });
}

export function putStored(
  key: string,
  body: Uint8Array | string,
  seconds: number,
  headers: Record<string, string> = {},
): Promise<void> {
  const init = { headers: { ...headers, 'cache-control': `max-age=${Math.ceil(seconds)}` } };
  return withCache((cache) => cache.put(KEY_PREFIX + key, new Response(body, init)));
}

export async function deleteStored(key: string): Promise<void> {
  await withCache((cache) => cache.delete(KEY_PREFIX + key));
}

async function withCache<Value>(use: (cache: Cache) => Promise<Value>): Promise<Value> {
  return withTimeout(
    caches.open(CACHE_NAME).then(use),
    TIMEOUT_MS,
    () => new Error('The cache did not answer.'),
  );
}
