import type { Authenticator, Credentials } from '../auth/authenticate.ts';
import { unauthenticated } from '../auth/caller.ts';
import { GatewayError } from '../base/errors.ts';
import { Lru, MIB } from '../base/lru.ts';
import type { AccessSettings } from '../config/access-settings.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { Arrival, RateLimit } from './rate-limit.ts';

type Settings = Pick<AccessSettings, 'AUTH_REQUIRED' | 'RATE_LIMIT_PERIOD'> &
  Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER' | 'FORWARD_HEADERS'>;

/** The first step: who is calling, and whether they may. */
export class Admission {
  readonly #settings: Settings;
  readonly #authenticator: Authenticator;
  readonly #rateLimit: RateLimit;
  /** When each client that was guessing API keys may try again. */
  readonly #lockedOut = new Lru<number>(MIB);

  constructor(settings: Settings, authenticator: Authenticator, rateLimit: RateLimit) {
    this.#settings = settings;
    this.#authenticator = authenticator;
    this.#rateLimit = rateLimit;
  }

  /** Sets the call's `caller` and `forwarded`. The limit's key needs the caller, but its refusal comes first. */
  async admit(call: Arrival & Credentials): Promise<void> {
    const rateLimit = this.#rateLimit;
    // Without this, a guesser over the limit would still learn from the first reply that is not 429.
    const guesser = this.#authenticator.offersApiKey(call.headers) ? rateLimit.keyOf(call) : undefined;
    if (guesser && (this.#lockedOut.get(guesser) ?? 0) > Date.now()) throw rateLimit.refusal();

    try {
      call.caller = await this.#authenticator.identify(call, call);
    } catch (refusal) {
      await rateLimit.charge(call).catch((limited: unknown) => {
        if (guesser) this.#lockedOut.set(guesser, Date.now() + this.#settings.RATE_LIMIT_PERIOD * 1000);
        throw limited;
      });
      throw GatewayError.from(refusal);
    }

    call.trace.userId = call.caller.subject;
    await rateLimit.charge(call);
    if (this.#settings.AUTH_REQUIRED && !call.caller.isVerified) throw unauthenticated();
    call.forwarded = this.#forwardedFor(call);
  }

  /** The caller's token, and what FORWARD_HEADERS lists. */
  #forwardedFor({ headers, caller }: Arrival): Record<string, string> {
    const { FORWARD_HEADERS, DGRAPH_AUTH_HEADER } = this.#settings;
    const forwarded: Record<string, string> = {};
    for (const name of FORWARD_HEADERS) {
      const value = headers.get(name);
      // Forwarding Dgraph's own header as it came would go round the check of the token.
      if (value !== null && name !== DGRAPH_AUTH_HEADER) forwarded[name] = value;
    }
    if (DGRAPH_AUTH_HEADER && caller.token) forwarded[DGRAPH_AUTH_HEADER] = caller.token;
    return forwarded;
  }
}
