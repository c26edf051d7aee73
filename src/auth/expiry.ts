import { decodeJwt } from 'jose';
import type { GatewayError } from '../base/errors.ts';
import { isExactNumber } from '../base/json.ts';
import { type Caller, invalidCredentials } from './caller.ts';

// A timer that is set for longer may fire at once. No connection lasts the 24 days.
const MAX_DELAY_MS = 2 ** 31 - 1;

const expired = () => invalidCredentials('The token has expired.');

function msLeft({ claims, token }: Caller): number {
  const seconds = toSeconds(claims?.exp) ?? claimedExpiry(token);
  return seconds === undefined ? Infinity : seconds * 1000 - Date.now();
}

/** Verified claims keep a spelling such as 1797740726.0, and Dgraph also takes the number in quotes. */
function toSeconds(exp: unknown): number | undefined {
  const seconds = Number.parseFloat(
    isExactNumber(exp) ? exp.rawJSON : typeof exp === 'object' ? '' : String(exp),
  );
  return Number.isNaN(seconds) ? undefined : seconds;
}

/** A connection that is accepted and then closed at once makes clients come back without backing off. */
export function refuseIfExpired(caller: Caller): void {
  if (msLeft(caller) <= 0) throw expired();
}

/** Calls back when the caller's credentials expire, if they say when. Returns a function that calls it off. */
export function whenExpired(caller: Caller, onExpired: (error: GatewayError) => void): () => void {
  const delay = msLeft(caller);
  if (delay === Infinity) return () => {};
  const timer = setTimeout(() => onExpired(expired()), Math.min(delay, MAX_DELAY_MS));
  return () => clearTimeout(timer);
}

/** In epoch seconds, and unverified. */
export function claimedExpiry(token = ''): number | undefined {
  try {
    return toSeconds(decodeJwt(token).exp);
  } catch {
    return undefined;
  }
}
