import { toText } from '../base/bytes.ts';
import type { Invocation } from '../base/invocation.ts';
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
export function getStored(invocation: Invocation, key: string): Promise<Stored | undefined> {
  return withCache(invocation, async (cache) => {
    const response = await cache.match(KEY_PREFIX + key);
    return response && { body: await response.bytes(), headers: response.headers };
  });
}

/** Resolves even when the cache stored nothing. */
export function putStored(
  invocation: Invocation,
  key: string,
  body: Uint8Array | string,
  seconds: number,
  headers: Record<string, string> = {},
): Promise<void> {
  const init = { headers: { ...headers, 'cache-control': `max-age=${Math.ceil(seconds)}` } };
  return withCache(invocation, (cache) => cache.put(KEY_PREFIX + key, new Response(body, init)));
}

/** Returns what the cache holds after the put: the text, a concurrent writer's, an older one, or nothing. */
export async function putAndReadBack(
  invocation: Invocation,
  key: string,
  text: string,
  seconds: number,
): Promise<string | undefined> {
  await putStored(invocation, key, text, seconds);
  const stored = await getStored(invocation, key);
  return stored && toText(stored.body);
}

/** Unlike a put, this rejects when it fails. */
export async function deleteStored(invocation: Invocation, key: string): Promise<void> {
  await withCache(invocation, (cache) => cache.delete(KEY_PREFIX + key));
}

function withCache<Value>(invocation: Invocation, use: (cache: Cache) => Promise<Value>): Promise<Value> {
  return invocation.subrequest('cache', () =>
    withTimeout(caches.open(CACHE_NAME).then(use), TIMEOUT_MS, () => new Error('The cache did not answer.')),
  );
}
