/** How long an answer may be reused. All times are in seconds. */
export interface CacheRule {
  ttl: number;
  /** After `ttl`, answer from the cache for this long while a fresh answer is fetched. */
  staleWhileRevalidate?: number;
  /** After `ttl`, answer from the cache for this long when Dgraph fails. */
  staleIfError?: number;
  /** Gives all callers the same answer. Dgraph is then asked without the caller's token and headers. */
  shared?: boolean;
}

export interface OperationCacheRule extends CacheRule {
  /** The query that the name stands for. Leave it out to mean the trusted documents with that name. */
  document?: string;
}

const MAX_SECONDS = 86_400;

export function checkCacheRule({
  ttl,
  staleWhileRevalidate = 0,
  staleIfError = 0,
  shared = false,
  ...others
}: CacheRule): void {
  for (const [name, seconds] of Object.entries({
    ttl: ttl || Number.NaN,
    staleWhileRevalidate,
    staleIfError,
  })) {
    if (typeof seconds !== 'number' || !(seconds >= 0 && seconds <= MAX_SECONDS))
      throw new TypeError(
        `the cache rule's ${name} must be a positive number of seconds, up to ${MAX_SECONDS}`,
      );
  }
  if (typeof shared !== 'boolean') throw new TypeError("the cache rule's shared must be true or false");
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`a cache rule has no option "${unknown}"`);
}
