import type { CacheRule } from '../config/cache-rule.ts';
import type { Span } from '../tracing/span.ts';
import { type CacheUser, getStored, putStored } from './store.ts';

/** A cached answer: its `data` and nothing of the request or trace that fetched it. */
export interface CacheEntry {
  data: Uint8Array;
  storedAt: number;
  etag: string;
}

export async function loadEntry(user: CacheUser, key: string): Promise<CacheEntry | undefined> {
  const stored = await getStored(user, key);
  const storedAt = Number(stored?.headers.get('x-stored-at'));
  const etag = stored?.headers.get('x-etag');
  return stored && storedAt && etag ? { data: stored.body, storedAt, etag } : undefined;
}

export async function saveEntry(
  user: CacheUser,
  key: string,
  entry: CacheEntry,
  rule: CacheRule,
  span: Span,
): Promise<void> {
  const { data, storedAt, etag } = entry;
  const seconds = rule.ttl + Math.max(rule.staleWhileRevalidate ?? 0, rule.staleIfError ?? 0);
  span.set({
    'cache.operation': 'put',
    'cache.key': [key],
    'cache.item_size': data.length,
    'cache.ttl': rule.ttl,
  });
  try {
    await putStored(user, key, data, seconds, { 'x-stored-at': String(storedAt), 'x-etag': etag });
  } catch {
    span.errorStatus = 'unavailable';
  } finally {
    span.finish();
  }
}
