import { DgraphFailure } from './failure.ts';

// Cloudflare's pages for a refused connection, no route, a failed TLS handshake, a bad certificate and an unknown
// host. 522 is not among them: it also stands for a request that was sent and never acknowledged.
const NEVER_CONNECTED_STATUSES = new Set([521, 523, 525, 526, 530]);
// The codes that Workers VPC throws (RFC 9209, section 2.3), where they prove the same.
const NEVER_CONNECTED_CODE =
  /\b(connection_(refused|timeout|limit_reached)|dns_(error|timeout)|destination_(not_found|ip_prohibited|ip_unroutable)|tls_certificate_error)\b/;
const MAX_ERROR_PAGE_BYTES = 32;
const WRONG_ADDRESSES: Record<string, string> = {
  'error code: 1003': 'Cloudflare error 1003: DGRAPH_URL needs a hostname, not an IP address',
  'error code: 1042': 'Cloudflare error 1042: a Worker of the same zone needs the DGRAPH binding',
};

/** Dgraph answers 200 to everything, so any other status comes from something in between. */
export async function failureOfResponse(response: Response): Promise<DgraphFailure> {
  const isShort = Number(response.headers.get('content-length') ?? Infinity) <= MAX_ERROR_PAGE_BYTES;
  const page = await (isShort ? response.text() : response.body?.cancel())?.catch(() => undefined);
  const wrongAddress = page?.startsWith('error code') && WRONG_ADDRESSES[page.trim()];
  return wrongAddress
    ? new DgraphFailure('unreachable', 'none', wrongAddress)
    : failureOfStatus(response.status);
}

/** For a fetch that threw. Unless Workers VPC says otherwise, the request may have arrived. */
export function failureOfFetch(thrown: unknown): DgraphFailure {
  const code = thrown instanceof Error ? NEVER_CONNECTED_CODE.exec(thrown.message)?.[0] : undefined;
  return new DgraphFailure('unreachable', code ? 'none' : 'unknown', code);
}

function failureOfStatus(status: number): DgraphFailure {
  const diagnosis = `HTTP ${status}`;
  const isRefusal = status >= 400 && status < 500 && status !== 408 && status !== 499;
  const write = isRefusal || NEVER_CONNECTED_STATUSES.has(status) ? 'none' : 'unknown';
  if (status === 413) return new DgraphFailure('tooLarge', write, diagnosis);
  if (status === 429) return new DgraphFailure('overloaded', write, diagnosis);
  if (status === 503) return new DgraphFailure('notReady', write, diagnosis);
  if (status === 504 || status === 524) return new DgraphFailure('silent', write, diagnosis);
  if (status === 502 || status >= 520) return new DgraphFailure('unreachable', write, diagnosis);
  // Cloudflare Access redirects to its login page.
  if (status === 401 || status === 403 || status === 302)
    return new DgraphFailure('denied', 'none', diagnosis);
  return new DgraphFailure('garbled', write, diagnosis);
}
