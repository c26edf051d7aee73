import { decodeJwt } from 'jose';
import type { GatewayError } from '../errors.ts';
import { type Caller, invalidCredentials } from './caller.ts';

// A timer that is set for longer may fire at once. No connection lasts the 24 days.
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Calls back when the caller's credentials expire, if they say when. Returns a function that calls it off. */
export function whenExpired(caller: Caller, onExpired: (error: GatewayError) => void): () => void {
  const seconds = caller.claims?.exp ?? claimedExpiry(caller.token);
  if (typeof seconds !== 'number') return () => {};
  const delay = Math.min(seconds * 1000 - Date.now(), MAX_DELAY_MS);
  const timer = setTimeout(() => onExpired(invalidCredentials('The token has expired.')), Math.max(0, delay));
  return () => clearTimeout(timer);
}

/** In epoch seconds, and unverified. */
export function claimedExpiry(token = ''): number | undefined {
  try {
    return decodeJwt(token).exp;
  } catch {
    return undefined;
  }
}
