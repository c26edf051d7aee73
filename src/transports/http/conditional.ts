import type { Result } from '../../graphql/result.ts';
import type { Exchange } from './exchange.ts';
import type { Reply } from './reply.ts';

/** Adds a cached operation's headers to the reply, and answers 304 if the caller has this result already. */
export function replyFromCache(
  { request, method, replyHeaders, logFields }: Exchange,
  result: Result,
): Reply | undefined {
  const { cacheStatus, etag } = result;
  if (!cacheStatus) return undefined;
  replyHeaders['cache-status'] = `dgraph-edge; ${cacheStatus}`;
  logFields.cache = cacheStatus;
  if (!etag) return undefined;

  replyHeaders.etag = etag;
  // A browser may keep the body but has to ask each time, or it would miss the caller's own mutations.
  replyHeaders['cache-control'] = 'private, no-cache';
  const known = method === 'GET' || method === 'HEAD' ? request.headers.get('if-none-match') : null;
  const isKnown = known === '*' || known?.includes(etag.replace('W/', ''));
  return isKnown ? { status: 304, body: null } : undefined;
}
