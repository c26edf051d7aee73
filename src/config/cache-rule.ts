import * as z from 'zod/mini';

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

const seconds = z.number().check(z.gte(0), z.lte(86_400));
const ruleSchema = z.strictObject({
  ttl: seconds.check(z.gt(0)),
  staleWhileRevalidate: z.optional(seconds),
  staleIfError: z.optional(seconds),
  shared: z.optional(z.boolean()),
});

export function checkCacheRule(rule: CacheRule): void {
  const issue = ruleSchema.safeParse(rule).error?.issues[0];
  if (!issue) return;
  if (issue.code === 'unrecognized_keys')
    throw new TypeError(`a cache rule has no option "${issue.keys[0]}"`);
  const option = String(issue.path[0] ?? 'ttl');
  const expected = option === 'shared' ? 'true or false' : 'a positive number of seconds, up to 86400';
  throw new TypeError(`the cache rule's ${option} must be ${expected}`);
}
