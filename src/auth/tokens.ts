import {
  errors,
  type JWK,
  type JWSHeaderParameters,
  type JWTPayload,
  type JWTVerifyOptions,
  jwtVerify,
} from 'jose';
import { toBytes, toText } from '../base/bytes.ts';
import { GatewayError } from '../base/errors.ts';
import { parseExact } from '../base/json.ts';
import type { Background } from '../base/single-flight.ts';
import type { AccessSettings } from '../config/access-settings.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { Identity } from '../config/identity.ts';
import { invalidCredentials } from './caller.ts';
import { KeySet } from './key-set.ts';

const CLOCK_TOLERANCE_SECONDS = 5;

export class TokenVerifier {
  readonly #secret: Uint8Array | undefined;
  readonly #publicKey: JWK | undefined;
  readonly #keySet: KeySet | undefined;
  readonly #audiences: readonly unknown[];
  readonly #options: JWTVerifyOptions;

  constructor(settings: AccessSettings & Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER'>) {
    const { JWT_SECRET, JWT_PUBLIC_KEY, JWT_JWKS_URL, JWT_ISSUER, JWT_AUDIENCE, JWT_ALGORITHMS } = settings;
    this.#secret = JWT_SECRET ? toBytes(JWT_SECRET) : undefined;
    this.#publicKey = JWT_PUBLIC_KEY?.jwk;
    this.#keySet = JWT_JWKS_URL ? new KeySet(JWT_JWKS_URL) : undefined;
    this.#audiences = JWT_AUDIENCE;
    const hasKeyFor = (name: string) =>
      isHmac(name) ? JWT_SECRET : JWT_JWKS_URL || JWT_PUBLIC_KEY?.algorithms.includes(name);
    this.#options = {
      algorithms: JWT_ALGORITHMS.filter(hasKeyFor),
      issuer: JWT_ISSUER.length > 0 ? JWT_ISSUER : undefined,
      requiredClaims: ['exp'],
      // Dgraph has none, and its refusal doesn't make a client refresh the token.
      clockTolerance: settings.DGRAPH_AUTH_HEADER ? 0 : CLOCK_TOLERANCE_SECONDS,
    };
  }

  async verify(token: string, background: Background): Promise<Identity> {
    // The algorithm was checked against the list by now, and a public key never serves as a secret.
    const keyFor = (header: JWSHeaderParameters) =>
      isHmac(header.alg)
        ? (this.#secret as Uint8Array)
        : (this.#publicKey ?? (this.#keySet as KeySet).keyFor(header, background));
    try {
      await jwtVerify(token, keyFor, this.#options);
    } catch (error) {
      throw error instanceof GatewayError ? error : invalidCredentials(reasonFor(error));
    }
    const claims = exactClaims(token);
    this.#checkAudience(claims);
    const subject = typeof claims.sub === 'string' ? claims.sub : JSON.stringify(claims.sub ?? undefined);
    return { subject: subject || undefined, claims, token };
  }

  /** The access tokens of Cognito and the session tokens of Clerk have no `aud`, and name their app otherwise. */
  #checkAudience(claims: JWTPayload): void {
    if (this.#audiences.length === 0) return;
    const name = ['aud', 'client_id', 'azp'].find((each) => claims[each] !== undefined);
    if (!name) throw invalidCredentials('The token\'s "aud" claim is missing.');
    if (![claims[name]].flat().some((audience) => this.#audiences.includes(audience)))
      throw invalidCredentials(`The token's "${name}" claim is not accepted.`);
  }
}

/** jose rounds a 64-bit id, which bound to a variable would name somebody else. */
function exactClaims(token: string): JWTPayload {
  const payload = Uint8Array.fromBase64(token.split('.')[1] ?? '', { alphabet: 'base64url' });
  return parseExact(toText(payload)) as JWTPayload;
}

function isHmac(algorithm: string | undefined): boolean {
  return algorithm?.startsWith('HS') === true;
}

function reasonFor(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired.';
  if (error instanceof errors.JWTClaimValidationFailed) {
    return `The token's "${error.claim}" claim is ${error.reason === 'missing' ? 'missing' : 'not accepted'}.`;
  }
  if (error instanceof errors.JOSEAlgNotAllowed)
    return "The token's algorithm is not accepted (JWT_ALGORITHMS), or no key for it is set.";
  if (error instanceof errors.JWKSNoMatchingKey) return 'The token is signed with an unknown key.';
  if (error instanceof errors.JWKSMultipleMatchingKeys)
    return 'The token has no "kid" to say which key signed it.';
  if (error instanceof errors.JWSSignatureVerificationFailed) return "The token's signature is wrong.";
  return 'The token is not a well-formed JWT.';
}
