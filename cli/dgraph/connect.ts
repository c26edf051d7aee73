import type { DgraphSettings } from '../../src/internal.ts';
import { callGraphql, type HeaderMap } from './admin.ts';
import { PermanentError, retry } from './retry.ts';

const LOGIN = `mutation ($user: String, $password: String, $namespace: Int) {
  login(userId: $user, password: $password, namespace: $namespace) { response { accessJWT } }
}`;

/** Waits for an Alpha that somebody else started, and resolves to its version. `setting` gave its address. */
export function waitForAlpha(url: string, headers: HeaderMap, setting = 'DGRAPH_URL'): Promise<string> {
  const get = (path: string) =>
    fetch(url + path, { headers, redirect: 'manual', signal: AbortSignal.timeout(5000) }).catch(
      (error: Error & { cause?: NodeJS.ErrnoException }) => {
        // Docker accepts and drops connections while a container starts, so only these are final.
        if (!['ECONNREFUSED', 'ENOTFOUND'].includes(error.cause?.code ?? '')) throw error;
        throw new PermanentError(`Nothing answers at ${url}. Start Dgraph, or correct ${setting}.`);
      },
    );
  return retry(`the Dgraph at ${url} to become healthy`, async () => {
    const health = await get('/health');
    const body: unknown = await health.json().catch(() => undefined);
    if (health.status >= 500) throw new Error(`/health answered ${health.status}`);
    const { instance, version } = (Array.isArray(body) && body[0]) || {};
    if (instance !== 'alpha') {
      throw new PermanentError(
        `What answers at ${url} is not a Dgraph Alpha. ${setting} needs its HTTP port, which is usually 8080.`,
      );
    }
    const probe = await get('/probe/graphql');
    if (!probe.ok) throw new Error(`/probe/graphql answered ${probe.status}`);
    return String(version);
  });
}

/** The headers that the settings give the gateway, with a fresh access token if they have a login. */
export async function logIn(url: string, settings: DgraphSettings): Promise<HeaderMap> {
  const {
    DGRAPH_HEADERS,
    DGRAPH_USER: user,
    DGRAPH_PASSWORD: password,
    DGRAPH_NAMESPACE: namespace,
  } = settings;
  if (!user) return DGRAPH_HEADERS;
  const { login } = await callGraphql<{ login: { response: { accessJWT: string } } }>(
    `${url}/admin`,
    LOGIN,
    { user, password, namespace },
    DGRAPH_HEADERS,
  );
  return { ...DGRAPH_HEADERS, 'x-dgraph-accesstoken': login.response.accessJWT };
}
