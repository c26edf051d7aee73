import { decodeJwt } from 'jose';
import type { GatewayError } from '../base/errors.ts';
import { type Caller, invalidCredentials } from './caller.ts';

// A timer that is set for longer may fire at once. No connection lasts the 24 days.
const MAX_DELAY_MS = 2 ** 31 - 1;

const expired = () => invalidCredentials('The token has expired.');

function msLeft({ claims, token }: Caller): number {
  const seconds = claims?.exp ?? claimedExpiry(token);
  return typeof seconds === 'number' ? seconds * 1000 - Date.now() : Infinity;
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
    return decodeJwt(token).exp;
  } catch {
    return undefined;
  }
}
