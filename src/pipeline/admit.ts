import type { Authenticator, Credentials } from '../auth/authenticate.ts';
import { unauthenticated } from '../auth/caller.ts';
import { GatewayError } from '../base/errors.ts';
import { Lru, MIB } from '../base/lru.ts';
import type { Call } from '../call.ts';
import type { AccessSettings } from '../config/access-settings.ts';
import type { Forwarding } from './forwarding.ts';
import type { RateLimit } from './rate-limit.ts';

type AdmissionSettings = Pick<AccessSettings, 'AUTH_REQUIRED' | 'RATE_LIMIT_PERIOD'>;

/** The first step: who is calling, and whether they may. */
export class Admission {
  readonly #settings: AdmissionSettings;
  readonly #authenticator: Authenticator;
  readonly #rateLimit: RateLimit;
  readonly #forwarding: Forwarding;
  /** When each client that was guessing API keys may try again. */
  readonly #lockedOut = new Lru<number>(MIB);

  constructor(
    settings: AdmissionSettings,
    authenticator: Authenticator,
    rateLimit: RateLimit,
    forwarding: Forwarding,
  ) {
    this.#settings = settings;
    this.#authenticator = authenticator;
    this.#rateLimit = rateLimit;
    this.#forwarding = forwarding;
  }

  /** Sets the call's `caller` and `forwarded`. The limit's key needs the caller, but its refusal comes first. */
  async admit(call: Call & Credentials): Promise<void> {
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
    await this.#forwarding.apply(call);
  }

  /** The header in which callers may send a token for Dgraph. */
  tokenHeader(call: Call): Promise<string | undefined> {
    return this.#forwarding.tokenHeader(call);
  }
}
