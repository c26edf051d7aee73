import { isInRange, networkOf, parseAddress } from '../base/address.ts';
import { GatewayError } from '../base/errors.ts';
import type { Call } from '../transports/http/exchange.ts';

type Client = Pick<Call, 'request' | 'env' | 'runtime' | 'caller' | 'trace'>;

/** Counts operations against the verified subject, or else the client's address. */
export async function chargeRateLimit(client: Client, operations = 1): Promise<void> {
  const limiter = client.env.RATE_LIMITER;
  const key = limiter && rateLimitKey(client);
  if (!limiter || !key) return;

  // The binding has no weights, so each operation is a call of its own.
  const verdicts = await Promise.allSettled(Array.from({ length: operations }, () => limiter.limit({ key })));
  if (verdicts.some((verdict) => verdict.status === 'fulfilled' && !verdict.value.success))
    throw rateLimited(client);
  // A broken limiter must not take the gateway down with it.
  if (verdicts.some((verdict) => verdict.status === 'rejected'))
    client.trace.root.set({ 'rate_limit.failed': true });
}

/** Undefined for an exempt client. */
export function rateLimitKey({ request, runtime, caller }: Client): string | undefined {
  // Cloudflare writes this header itself. X-Forwarded-For is the caller's to choose.
  const address = parseAddress(request.headers.get('cf-connecting-ip') ?? '');
  const isExempt = runtime.config.RATE_LIMIT_EXEMPT.some((entry) =>
    typeof entry === 'string' ? entry === caller.subject : address !== undefined && isInRange(address, entry),
  );
  if (isExempt) return undefined;
  if (caller.subject !== undefined) return `subject:${caller.subject}`;
  return address === undefined ? 'unknown' : networkOf(address);
}

export function rateLimited({ runtime }: Client): GatewayError {
  const seconds = runtime.config.RATE_LIMIT_PERIOD;
  return new GatewayError('RATE_LIMITED', `The rate limit is used up. Try again in ${seconds} seconds.`, {
    headers: { 'retry-after': String(seconds) },
  });
}
