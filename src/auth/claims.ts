import { isRecord, parseExact } from '../base/json.ts';
import type { Identity } from '../config/identity.ts';

type Claims = NonNullable<Identity['claims']>;
type ClaimValue = string | number | boolean;

/**
 * Makes a rule, or a route's `access`, that holds if a claim of `appClaims` is one of the values, or is a list that
 * has one. A path names a nested claim.
 *
 * @example
 * hasClaim('role', 'admin', 'editor');
 * hasClaim(['realm_access', 'roles'], 'admin');
 */
export function hasClaim(
  name: string | readonly string[],
  ...values: [ClaimValue, ...ClaimValue[]]
): (caller: Identity) => boolean {
  const path = [name].flat();
  if (path.length === 0 || !path.every((key) => typeof key === 'string'))
    throw new TypeError('hasClaim needs the name of a claim, or a list of the names that lead to it.');
  // An undefined value would be met by every caller who lacks the claim.
  if (values.length === 0 || !values.every((value) => ['string', 'number', 'boolean'].includes(typeof value)))
    throw new TypeError(
      `hasClaim needs one or more values for ${path.join('.')}: texts, numbers or booleans.`,
    );
  return ({ appClaims }) =>
    [claimAt(appClaims, path)].flat().some((held) => values.includes(held as ClaimValue));
}

export function claimAt(claims: Claims | undefined, path: readonly string[]): unknown {
  return path.reduce<unknown>(
    (at, key) => (isRecord(at) && Object.hasOwn(at, key) ? at[key] : undefined),
    claims,
  );
}

/**
 * The claims as Dgraph sees them (`UnmarshalJSON` in its graphql/authorization/auth.go). Undefined where Dgraph
 * would refuse the token.
 */
export function withNamespace(claims: Claims, namespace: string | undefined): Claims | undefined {
  if (namespace === undefined || !Object.hasOwn(claims, namespace)) return claims;
  const { [namespace]: held, ...topLevel } = claims;
  if (typeof held !== 'string') return isRecord(held) ? { ...topLevel, ...held } : topLevel;
  try {
    const parsed = parseExact(held) ?? {};
    return isRecord(parsed) ? { ...topLevel, ...parsed } : undefined;
  } catch {
    return undefined;
  }
}
