import { toText } from '../base/bytes.ts';
import type { Invocation } from '../base/invocation.ts';
import { withTimeout } from '../base/timeout.ts';

// Entries are disposable. A change of their format gets a new version here instead of a migration.
const FORMAT = 'v1';
const CACHE_NAME = 'dgraph-edge';
const TIMEOUT_MS = 1000;

export interface Stored {
  body: Uint8Array;
  headers: Headers;
}

/** Who uses the cache, and the host that its keys name. Cloudflare may look up any host but the Worker's own. */
export interface CacheUser {
  readonly invocation: Invocation;
  readonly host: string;
}

/** Rejects if the cache fails or hangs. */
export function getStored(user: CacheUser, key: string): Promise<Stored | undefined> {
  return withCache(user, async (cache) => {
    const response = await cache.match(urlOf(user, key));
    return response && { body: await response.bytes(), headers: response.headers };
  });
}

/** Resolves even when the cache stored nothing. */
export function putStored(
  user: CacheUser,
  key: string,
  body: Uint8Array | string,
  seconds: number,
  headers: Record<string, string> = {},
): Promise<void> {
  const init = { headers: { ...headers, 'cache-control': `max-age=${Math.ceil(seconds)}` } };
  return withCache(user, (cache) => cache.put(urlOf(user, key), new Response(body, init)));
}

/** Returns what the cache holds after the put: the text, a concurrent writer's, an older one, or nothing. */
export async function putAndReadBack(
  user: CacheUser,
  key: string,
  text: string,
  seconds: number,
): Promise<string | undefined> {
  await putStored(user, key, text, seconds);
  const stored = await getStored(user, key);
  return stored && toText(stored.body);
}

/** Unlike a put, this rejects when it fails. */
export async function deleteStored(user: CacheUser, key: string): Promise<void> {
  await withCache(user, (cache) => cache.delete(urlOf(user, key)));
}

function urlOf({ host }: CacheUser, key: string): string {
  return `https://${host.replace(/:\d+$/, '')}/${FORMAT}/${key}`;
}

function withCache<Value>({ invocation }: CacheUser, use: (cache: Cache) => Promise<Value>): Promise<Value> {
  return invocation.subrequest('cache', () =>
    withTimeout(caches.open(CACHE_NAME).then(use), TIMEOUT_MS, () => new Error('The cache did not answer.')),
  );
}
