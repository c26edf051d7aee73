import type { Call } from '../transports/http/exchange.ts';
import { identifyApiKey } from './api-keys.ts';
import { type Caller, type Identity, invalidCredentials } from './caller.ts';

/** Finds out who is calling: by the hook, else by a token, else by an API key. Bad credentials always throw. */
export async function authenticate(call: Call): Promise<Caller> {
  const { request, env, runtime } = call;
  const hooked = await runtime.options.authenticate?.(request, env);
  if (hooked === false) throw invalidCredentials('The credentials were refused.');
  if (hooked) return verified(hooked);

  const { API_KEYS, DGRAPH_AUTH_HEADER } = runtime.config;
  const offeredKey = API_KEYS.length > 0 ? request.headers.get('x-api-key') : null;
  const keyHolder = offeredKey === null ? undefined : identifyApiKey(offeredKey, API_KEYS);
  if (offeredKey !== null && !keyHolder) throw invalidCredentials('The API key is not known.');

  const token = offeredToken(request.headers, DGRAPH_AUTH_HEADER);
  if (token === undefined) return keyHolder ? verified(keyHolder) : {};
  const bearerKeyHolder = identifyApiKey(token, API_KEYS);
  if (bearerKeyHolder) return verified(bearerKeyHolder);
  if (runtime.tokens) return verified(await runtime.tokens.verify(token, call));

  // With nothing to verify it here, a token is Dgraph's to judge. Anything else was meant as an API key.
  const isForDgraph = DGRAPH_AUTH_HEADER && (API_KEYS.length === 0 || isJwtShaped(token));
  if (isForDgraph) return keyHolder ? verified({ ...keyHolder, token }) : { token };
  if (API_KEYS.length > 0) throw invalidCredentials('The API key is not known.');
  return {};
}

/** Whether the request tries a secret that is short enough to guess. */
export function offersApiKey({ request, runtime: { config } }: Call): boolean {
  if (config.API_KEYS.length === 0) return false;
  const token = offeredToken(request.headers, config.DGRAPH_AUTH_HEADER);
  return request.headers.has('x-api-key') || (token !== undefined && !isJwtShaped(token));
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
