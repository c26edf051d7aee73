import type { Caller } from '../../auth/caller.ts';
import { claimedExpiry } from '../../auth/expiry.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { DgraphFailure } from './failure.ts';

const REFUSAL =
  /^(?:couldn't rewrite (?:query|mutation) \w+|mutation failed because authorization failed) because (unable to parse jwt token:.*|audience value was expected but not provided|JWT `aud` value doesn't match with the audience)$/;
const CLOCK_TOLERANCE_MS = 5000;

const REMEDIES: [RegExp, string][] = [
  [
    /Invalid kid$/,
    "Dgraph lacks the token's key, and fetches the JWKS again only once its max-age has passed. Load the schema into Dgraph again, with a changed comment, since it skips the same text",
  ],
  [/kid not present/, 'Dgraph needs a "kid" in the header of the token. Have the provider add one'],
  [/while refreshing JWK/, "Dgraph can't fetch the JWKS. Check that it can reach the schema's JWKUrl"],
  [/RegisteredClaims/, 'Dgraph takes only texts as "sub", "iss" and "jti". Have the provider send them so'],
  [
    /could not JSON decode claim/,
    "The claim under the schema's Namespace must be an object, or the JSON text of one. Have the provider send an object",
  ],
  [
    /^audience value|^JWT `aud`/,
    'Dgraph does not accept the audience of the token. Add its "aud" to the Audience of the schema\'s Dgraph.Authorization line',
  ],
  [/token is (expired|not valid yet)/, "Dgraph's clock differs from the gateway's. Set it right"],
];
const OTHERWISE =
  "The key or Algo in the schema's Dgraph.Authorization line differs from the gateway's JWT_ settings. Make them agree";

/** What it means that Dgraph refused a token which the gateway has verified. Undefined for any other error. */
export function failureOfToken(
  { message }: ErrorEntry,
  { token, isTokenVerified }: Caller,
): DgraphFailure | undefined {
  const cause = isTokenVerified && REFUSAL.exec(message)?.[1];
  if (!cause) return undefined;
  const isRunningOut = (claimedExpiry(token) ?? Infinity) * 1000 < Date.now() + CLOCK_TOLERANCE_MS;
  if (isRunningOut && cause.includes('token is expired')) return new DgraphFailure('expiredToken', 'none');
  return new DgraphFailure(
    'refusedToken',
    'none',
    `${REMEDIES.find(([pattern]) => pattern.test(cause))?.[1] ?? OTHERWISE}.`,
  );
}
