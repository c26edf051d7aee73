import { GatewayError } from '../base/errors.ts';
import type { Identity } from '../config/identity.ts';

/** An anonymous caller may still carry a token, for Dgraph to verify. */
export interface Caller extends Identity {
  isVerified?: boolean;
  /** Whether `token` is verified too, or comes from the app's own hook. */
  isTokenVerified?: boolean;
}

export function unauthenticated(): GatewayError {
  return new GatewayError('UNAUTHENTICATED', 'This request needs credentials.', {
    headers: { 'www-authenticate': 'Bearer' },
  });
}

export function invalidCredentials(message: string): GatewayError {
  return new GatewayError('INVALID_CREDENTIALS', message, {
    headers: { 'www-authenticate': 'Bearer error="invalid_token"' },
  });
}
