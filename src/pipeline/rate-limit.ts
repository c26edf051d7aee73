import { isInRange, networkOf, parseAddress } from '../base/address.ts';
import { GatewayError } from '../base/errors.ts';
import type { Call } from '../call.ts';
import type { AccessSettings } from '../config/access-settings.ts';

type RateLimitSettings = Pick<AccessSettings, 'RATE_LIMIT_EXEMPT' | 'RATE_LIMIT_PERIOD'>;

const WORKERS_ADDRESS = parseAddress('2a06:98c0:3600::103');

export class RateLimit {
  readonly #settings: RateLimitSettings;

  constructor(settings: RateLimitSettings) {
    this.#settings = settings;
  }

  /** Counts operations against the verified subject, or else the client's address. */
  async charge(call: Call, operations = 1): Promise<void> {
    const limiter = call.env.RATE_LIMITER;
    const key = limiter && this.keyOf(call);
    if (!limiter || !key) return;

    // The binding has no weights, so each operation is a call of its own.
    const answers = await Promise.allSettled(
      Array.from({ length: operations }, () => limiter.limit({ key })),
    );
    if (answers.some((answer) => answer.status === 'fulfilled' && !answer.value.success))
      throw this.refusal();
    // A broken limiter must not take the gateway down with it.
    if (answers.some((answer) => answer.status === 'rejected'))
      call.trace.root.set({ 'rate_limit.failed': true });
  }

  /** Undefined for an exempt client. */
  keyOf({ headers, caller }: Call): string | undefined {
    // Cloudflare writes this header itself. X-Forwarded-For is the caller's to choose.
    const address = parseAddress(headers.get('cf-connecting-ip') ?? '');
    const isExempt = this.#settings.RATE_LIMIT_EXEMPT.some((entry) =>
      typeof entry === 'string'
        ? entry === caller.subject
        : address !== undefined && isInRange(address, entry),
    );
    if (isExempt) return undefined;
    if (caller.subject !== undefined) return `subject:${caller.subject}`;
    // Cloudflare gives all Workers of other zones one address, and writes the zone's name beside it.
    if (address === WORKERS_ADDRESS) return `worker:${headers.get('cf-worker')?.slice(0, 253)}`;
    return address === undefined ? 'unknown' : networkOf(address);
  }

  refusal(): GatewayError {
    const seconds = this.#settings.RATE_LIMIT_PERIOD;
    return new GatewayError('RATE_LIMITED', `The rate limit is used up. Try again in ${seconds} seconds.`, {
      headers: { 'retry-after': String(seconds) },
    });
  }
}
