import { authenticate, offersApiKey } from '../auth/authenticate.ts';
import { type Caller, unauthenticated } from '../auth/caller.ts';
import { GatewayError } from '../base/errors.ts';
import type { Call, Exchange } from '../transports/http/exchange.ts';
import type { Respond } from '../transports/http/serve.ts';
import { chargeRateLimit, rateLimited, rateLimitKey } from './rate-limit.ts';

/** Puts authentication and the rate limit in front of an endpoint. */
export function admitted(respond: Respond): Respond {
  return async (exchange: Exchange) => {
    await admit(exchange);
    return respond(exchange);
  };
}

/** The rate limit alone, by address, for endpoints that take no credentials. */
export function rateLimitedByAddress(respond: Respond): Respond {
  return async (exchange: Exchange) => {
    await chargeRateLimit(exchange);
    return respond(exchange);
  };
}

/** Sets `call.caller`. The limit's key is known only after authentication, but its refusal comes first. */
export async function admit(call: Call & { caller: Caller }): Promise<void> {
  const { config, lockedOut } = call.runtime;
  // Without this, a guesser over the limit would still learn from the first reply that is not 429.
  const guesser = offersApiKey(call) ? rateLimitKey(call) : undefined;
  if (guesser && (lockedOut.get(guesser) ?? 0) > Date.now()) throw rateLimited(call);

  try {
    call.caller = await authenticate(call);
  } catch (refusal) {
    await chargeRateLimit(call).catch((limited: unknown) => {
      if (guesser) lockedOut.set(guesser, Date.now() + config.RATE_LIMIT_PERIOD * 1000);
      throw limited;
    });
    throw GatewayError.from(refusal);
  }

  call.trace.userId = call.caller.subject;
  await chargeRateLimit(call);
  if (config.AUTH_REQUIRED && !call.caller.isVerified) throw unauthenticated();
}
