import { losesToken, verifiesTokens } from '../../../src/internal.ts';
import { type Target, verifiesCallers } from '../target.ts';

/** Who calls, as the gateway and Dgraph each see it. */
export interface Caller {
  /** Whether the gateway has verified her. */
  isVerified: boolean;
  /** Whether Dgraph gets a token that names her. */
  hasToken: boolean;
  /** Whether the operator's functions, which can't be run here, are taken to admit her. */
  passesCode: boolean;
}

export const ANONYMOUS: Caller = { isVerified: false, hasToken: false, passesCode: false };

/** Somebody who has just signed up, if the app has sign-in. An API key is not to be had that way. */
export function strangerOf(target: Target): Caller | undefined {
  const { settings, options, schema } = target;
  const isVerified = verifiesTokens(settings) || options.authenticate === true;
  const header = schema?.model.tokenHeader;
  const hasToken =
    header !== undefined &&
    (settings.FORWARD_HEADERS.includes(header) ||
      !(settings.withholdsToken || losesToken(settings, verifiesCallers(target), header)));
  return isVerified || hasToken ? { isVerified, hasToken, passesCode: false } : undefined;
}
