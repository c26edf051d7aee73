import type { Background } from '../base/single-flight.ts';
import { type AccessSettings, verifiesTokens } from '../config/access-settings.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { AuthenticateHook, Identity } from '../config/identity.ts';
import { identifyApiKey } from './api-keys.ts';
import { type Caller, invalidCredentials } from './caller.ts';
import { TokenVerifier } from './tokens.ts';

type Settings = AccessSettings & Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER'>;

/** What a caller offers. The request and `env` are only handed on to the hook. */
export interface Credentials {
  headers: Headers;
  request: Request;
  env: Readonly<Record<string, unknown>>;
}

export class Authenticator {
  readonly #settings: Settings;
  readonly #hook: AuthenticateHook | undefined;
  readonly #tokens: TokenVerifier | undefined;

  constructor(settings: Settings, hook: AuthenticateHook | undefined) {
    this.#settings = settings;
    this.#hook = hook;
    this.#tokens = verifiesTokens(settings) ? new TokenVerifier(settings) : undefined;
  }

  /** Finds out who is calling: by the hook, else by a token, else by an API key. Bad credentials always throw. */
  async identify(credentials: Credentials, background: Background): Promise<Caller> {
    const { headers, env } = credentials;
    const hooked = this.#hook && (await this.#hook(credentials.request, env));
    if (hooked === false) throw invalidCredentials('The credentials were refused.');
    if (hooked) return verified(hooked);

    const { API_KEYS, DGRAPH_AUTH_HEADER } = this.#settings;
    const offeredKey = API_KEYS.length > 0 ? headers.get('x-api-key') : null;
    const keyHolder = offeredKey === null ? undefined : identifyApiKey(offeredKey, API_KEYS);
    if (offeredKey !== null && !keyHolder) throw invalidCredentials('The API key is not known.');

    const token = offeredToken(headers, DGRAPH_AUTH_HEADER);
    if (token === undefined) return keyHolder ? verified(keyHolder) : {};
    const bearerKeyHolder = identifyApiKey(token, API_KEYS);
    if (bearerKeyHolder) return verified(bearerKeyHolder);
    if (this.#tokens) return verified(await this.#tokens.verify(token, background));

    // With nothing to verify it here, a token is Dgraph's to judge. Anything else was meant as an API key.
    const isForDgraph = DGRAPH_AUTH_HEADER && (API_KEYS.length === 0 || isJwtShaped(token));
    if (isForDgraph) return keyHolder ? verified({ ...keyHolder, token }) : { token };
    if (API_KEYS.length > 0) throw invalidCredentials('The API key is not known.');
    return {};
  }

  /** Whether the request tries a secret that is short enough to guess. */
  offersApiKey(headers: Headers): boolean {
    const { API_KEYS, DGRAPH_AUTH_HEADER } = this.#settings;
    if (API_KEYS.length === 0) return false;
    const token = offeredToken(headers, DGRAPH_AUTH_HEADER);
    return headers.has('x-api-key') || (token !== undefined && !isJwtShaped(token));
  }
}

/** Clients that talked to Dgraph directly keep sending its header. Other schemes, such as Basic, aren't ours. */
function offeredToken(headers: Headers, dgraphHeader: string | undefined): string | undefined {
  for (const name of dgraphHeader ? ['authorization', dgraphHeader] : ['authorization']) {
    const token = /^(?:Bearer(?:\s+|$)(.*)|(\S+))$/i.exec(headers.get(name) ?? '');
    const text = token?.[1] ?? token?.[2];
    if (text) return text;
  }
  return undefined;
}

const isJwtShaped = (token: string) => /^eyJ[\w-]+\.[\w-]+\.[\w-]*$/.test(token);

function verified({ subject, claims, token }: Identity): Caller {
  return { subject, claims: claims ?? { sub: subject }, token, isVerified: true };
}
