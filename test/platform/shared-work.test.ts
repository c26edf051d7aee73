import { exportJWK, generateKeyPair } from 'jose';
import { describe, expect, test } from 'vitest';
import { inTurn, never, OK, startMockDgraph } from '../support/mock-dgraph.ts';
import { forThisTest, freshStack, times } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { CACHED_READ } from './documents.ts';
import { mortal, platformOf } from './harness.ts';

// Only a waiter that notices the death is answered within a test's time.
const PATIENT = { DGRAPH_TIMEOUT_MS: '100000' };

/** Each gives a gateway, a request that needs shared work, and the calls of that work, of which the first hangs. */
const SHARED_WORK = {
  async 'the download of the keys'() {
    const { publicKey, privateKey } = await generateKeyPair('ES256');
    const issuer = await forThisTest(startMockDgraph());
    issuer.probeAnswer = inTurn(never, { keys: [await exportJWK(publicKey)] });
    const { gateway } = await freshStack({ JWT_JWKS_URL: issuer.url });
    const headers = await bearer({ sub: 'ada' }, { key: privateKey, alg: 'ES256' });
    return { gateway, query: '{ a }', headers, calls: () => issuer.probes };
  },
  async 'the login'() {
    const { gateway, dgraph } = await freshStack({ ...PATIENT, DGRAPH_USER: 'groot', DGRAPH_PASSWORD: 'pw' });
    const login = inTurn(never, { data: { accessJWT: 'token' } });
    dgraph.probeAnswer = ({ path }) => (path === '/login' ? login() : OK);
    return { gateway, query: '{ a }', calls: () => dgraph.probes.filter(({ path }) => path === '/login') };
  },
  async 'a cached read'() {
    const { gateway, dgraph } = await freshStack({ ...PATIENT, FIXTURE: 'caching' });
    dgraph.answer = inTurn(never, OK);
    return { gateway, query: CACHED_READ, calls: () => dgraph.calls };
  },
};

describe.for(Object.keys(SHARED_WORK))('when the request that began %s is killed', (name) => {
  test.for(['already wait', 'come later'])('those who %s do it again, once', async (when) => {
    const { gateway, query, headers, calls } = await SHARED_WORK[name]();
    const ask = (more = {}) => gateway.graphql(query, undefined, { ...headers, ...more });
    const leader = ask(mortal('leader')).catch(() => ({}));
    await expect.poll(calls).toHaveLength(1);
    const early = when === 'already wait' ? times(5, () => ask()) : undefined;
    await gateway.request('/health');
    await platformOf(gateway).kill('leader');
    expect((await leader).status).not.toBe(200);
    const replies = await (early ?? times(5, () => ask()));
    expect([replies.map(({ text }) => text), calls().length]).toEqual([Array(5).fill(OK), 2]);
  });
});
