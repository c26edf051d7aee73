import type { Background } from '../base/single-flight.ts';
import { type AccessSettings, verifiesTokens } from '../config/access-settings.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { AuthenticateHook, Identity } from '../config/identity.ts';
import { identifyApiKey } from './api-keys.ts';
import { type Caller, invalidCredentials } from './caller.ts';
import { TokenVerifier } from './tokens.ts';

type AuthenticatorSettings = AccessSettings & Pick<DgraphSettings, 'DGRAPH_AUTH_HEADER'>;

/** What a caller offers. The request and `env` are only handed on to the hook. */
export interface Credentials {
  headers: Headers;
  request: Request;
  env: Readonly<Record<string, unknown>>;
}

export class Authenticator {
  readonly #settings: AuthenticatorSettings;
  readonly #hook: AuthenticateHook | undefined;
  readonly #tokens: TokenVerifier | undefined;

  constructor(settings: AuthenticatorSettings, hook: AuthenticateHook | undefined) {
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
    const { apiKey, token } = this.#offeredIn(headers);
    const keyHolder = apiKey === undefined ? undefined : identifyApiKey(apiKey, API_KEYS);
    if (apiKey !== undefined && !keyHolder) throw invalidCredentials('The API key is not known.');

    if (token === undefined) return keyHolder ? verified(keyHolder) : {};
    const bearerKeyHolder = identifyApiKey(token, API_KEYS);
    if (bearerKeyHolder) return verified(bearerKeyHolder);
    if (this.#tokens) return verified(await this.#tokens.verify(token, background));

    // With nothing to verify it here, a token is Dgraph's to judge. Anything else was meant as an API key.
    const isForDgraph = DGRAPH_AUTH_HEADER && (API_KEYS.length === 0 || isJwtShaped(token));
    if (isForDgraph) return keyHolder ? { ...verified(keyHolder), token } : { token };
    if (API_KEYS.length > 0) throw invalidCredentials('The API key is not known.');
    return {};
  }

  /** Whether the request tries a secret that is short enough to guess. */
  offersApiKey(headers: Headers): boolean {
    if (this.#settings.API_KEYS.length === 0) return false;
    const { apiKey, token } = this.#offeredIn(headers);
    return apiKey !== undefined || (token !== undefined && !isJwtShaped(token));
  }

  /** A client that talked to Dgraph directly keeps sending its header, and may use Authorization for another service. */
  #offeredIn(headers: Headers): { apiKey?: string; token?: string } {
    const { API_KEYS, DGRAPH_AUTH_HEADER } = this.#settings;
    const bearer = tokenIn(headers.get('authorization'));
    const forDgraph = DGRAPH_AUTH_HEADER ? tokenIn(headers.get(DGRAPH_AUTH_HEADER)) : undefined;
    const token = forDgraph && isJwtShaped(forDgraph) ? forDgraph : (bearer ?? forDgraph);
    if (API_KEYS.length === 0) return { token };
    // Beside a token that only Dgraph can verify, an API key in Authorization is what identifies the caller.
    const isBearerAKey = !this.#tokens && bearer !== undefined && bearer !== token && !isJwtShaped(bearer);
    return { token, apiKey: headers.get('x-api-key') ?? (isBearerAKey ? bearer : undefined) };
  }
}

/** What a logged-out client sends when it writes its missing token into the header. */
const FILLER = /^(null|undefined|false|none|nil|)$/i;

/** Other schemes, such as Basic, aren't ours. */
function tokenIn(header: string | null): string | undefined {
  if (!header) return undefined;
  const [, afterScheme, bare = ''] = /^(?:Bearer(?:\s+|$)(.*)|(\S+))$/i.exec(header) ?? [];
  const token = afterScheme ?? bare;
  return FILLER.test(token) ? undefined : token;
}

const isJwtShaped = (token: string) => /^eyJ[\w-]+\.[\w-]+\.[\w-]*$/.test(token);

function verified({ subject, claims, appClaims, token }: Identity): Caller {
  claims ??= { sub: subject };
  return { subject, claims, appClaims, token, isVerified: true, isTokenVerified: token !== undefined };
}
