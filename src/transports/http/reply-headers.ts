import type { Exchange } from './exchange.ts';

const DEFAULTS = {
  'cache-control': 'no-store',
  vary: 'Accept, Accept-Encoding, Origin',
  'x-content-type-options': 'nosniff',
};

// The runtime copies a Headers object much faster than it reads a plain one, and most replies differ from the
// one before only in the headers of their trace.
let last: { own: Record<string, string>; headers?: Headers } = { own: {} };

/** All headers of a reply, for a Response that is made at once: the next call may change them. */
export function headersOf(exchange: Exchange): HeadersInit {
  const own = exchange.replyHeaders;
  const ofTrace = exchange.traceHeaders();
  if (!areEqual(own, last.own)) {
    last = { own: { ...own } };
    return { ...DEFAULTS, ...own, ...ofTrace };
  }
  last.headers ??= new Headers({ ...DEFAULTS, ...own });
  for (const name in ofTrace) last.headers.set(name, ofTrace[name] as string);
  return last.headers;
}

function areEqual(one: Record<string, string>, other: Record<string, string>): boolean {
  for (const name in one) if (one[name] !== other[name]) return false;
  for (const name in other) if (!(name in one)) return false;
  return true;
}
