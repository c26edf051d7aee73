import { type Caller, unauthenticated } from '../auth/caller.ts';
import { withNamespace } from '../auth/claims.ts';
import { GatewayError } from '../base/errors.ts';
import type { Call } from '../call.ts';
import type { Identity } from '../config/identity.ts';
import { needsCredentials, type Route } from '../config/route.ts';
import type { Schema } from '../graphql/api/schema.ts';
import type { SchemaSource } from './schema/source.ts';
import { outageOf } from './schema/state.ts';

/** A verified caller, as the operator's functions get her. */
export function identityOf(
  { subject, claims = {}, appClaims }: Caller,
  { model, headers }: Schema,
): Identity {
  const isNamespaceKnown = model !== undefined || headers.claimsNamespace !== undefined;
  appClaims ??= isNamespaceKnown ? withNamespace(claims, headers.claimsNamespace) : undefined;
  return { subject, claims, appClaims };
}

/** Holds a caller to a named route's `access`. */
export async function checkAccess(route: Route, call: Call, schemas: SchemaSource): Promise<void> {
  if (needsCredentials(route) && !call.caller.isVerified) throw unauthenticated();
  if (typeof route.access !== 'function') return;
  const state = await schemas.current(call, 'wanted');
  const identity = identityOf(call.caller, state.schema);
  if ((await route.access(identity)) === true) return;
  // With the claims that the outage has kept from it, the function might have agreed.
  const outage = !identity.appClaims && !state.schema.model && outageOf(state);
  throw outage || new GatewayError('FORBIDDEN', 'This caller may not use this route.');
}
