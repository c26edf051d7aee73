import { parseRange } from '../base/address.ts';
import { parseOriginPattern } from './origins.ts';
import { isAsymmetricKey, parsePublicKey } from './public-key.ts';
import {
  flag,
  headerName,
  httpUrl,
  integer,
  list,
  matching,
  optional,
  type ValuesOf,
} from './setting-kinds.ts';

export const ACCESS_SETTINGS = {
  CORS_ORIGINS: list('origins such as https://app.example.com or https://*.example.com', parseOriginPattern),
  CORS_HEADERS: list('header names', headerName),
  JWT_JWKS_URL: optional('an http(s) URL', (text) => httpUrl(text)?.href),
  JWT_PUBLIC_KEY: optional(
    'one whole public key or certificate in PEM, and not a private key: RSA of 2048 bits or more, EC or Ed25519',
    parsePublicKey,
  ),
  // Anybody could sign tokens with a public key that served as the secret.
  JWT_SECRET: optional('a shared secret. A public key or certificate belongs in JWT_PUBLIC_KEY', (text) =>
    isAsymmetricKey(text) ? undefined : text,
  ),
  JWT_ISSUER: list('issuers', String),
  JWT_AUDIENCE: list('audiences', String),
  JWT_ALGORITHMS: list('algorithms such as RS256', matching(/^((HS|RS|PS|ES)(256|384|512)|EdDSA)$/), [
    'HS256',
    'RS256',
    'ES256',
    'EdDSA',
  ]),
  API_KEYS: list('keys without spaces', matching(/^[!-~]+$/)),
  AUTH_REQUIRED: flag(false),
  RATE_LIMIT_EXEMPT: list(
    'addresses, CIDR ranges and subject:<id> entries',
    (text) => /^subject:(.+)$/.exec(text)?.[1] ?? parseRange(text),
  ),
  RATE_LIMIT_PERIOD: integer(60),
};

export type AccessSettings = ValuesOf<typeof ACCESS_SETTINGS>;

/** Whether the gateway verifies any caller itself. */
export function authenticates(settings: AccessSettings, hasAuthenticateHook: boolean): boolean {
  return verifiesTokens(settings) || settings.API_KEYS.length > 0 || hasAuthenticateHook;
}

export function verifiesTokens({ JWT_JWKS_URL, JWT_PUBLIC_KEY, JWT_SECRET }: AccessSettings): boolean {
  return Boolean(JWT_JWKS_URL || JWT_PUBLIC_KEY || JWT_SECRET);
}

export function accessConflicts(settings: AccessSettings, hasAuthenticateHook: boolean): unknown[] {
  const hmacs = settings.JWT_ALGORITHMS.filter((name) => name.startsWith('HS')).length;
  const keyAlgorithms = settings.JWT_PUBLIC_KEY?.algorithms;
  return [
    settings.JWT_ISSUER.length + settings.JWT_AUDIENCE.length > 0 &&
      !verifiesTokens(settings) &&
      'JWT_ISSUER and JWT_AUDIENCE need JWT_JWKS_URL, JWT_PUBLIC_KEY or JWT_SECRET',
    settings.JWT_SECRET && hmacs === 0 && 'JWT_SECRET needs an HS algorithm in JWT_ALGORITHMS',
    settings.JWT_JWKS_URL &&
      hmacs === settings.JWT_ALGORITHMS.length &&
      'JWT_JWKS_URL needs a public-key algorithm in JWT_ALGORITHMS',
    keyAlgorithms && settings.JWT_JWKS_URL && 'JWT_PUBLIC_KEY and JWT_JWKS_URL must not both be set',
    keyAlgorithms?.every((name) => !settings.JWT_ALGORITHMS.includes(name)) &&
      `JWT_PUBLIC_KEY needs ${keyAlgorithms.join(' or ')} in JWT_ALGORITHMS`,
    settings.AUTH_REQUIRED &&
      !authenticates(settings, hasAuthenticateHook) &&
      'AUTH_REQUIRED needs JWT_JWKS_URL, JWT_PUBLIC_KEY, JWT_SECRET, API_KEYS or an authenticate hook',
  ];
}
