// Nobody is taken for more than they have proved, and nothing unchecked speaks for them in Dgraph.
import { exportJWK, generateKeyPair } from 'jose';
import { describe, expect, test } from 'vitest';
import { advanceClock } from '../support/controls.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, inOneRateWindow, rateLimiter, useStack } from '../support/stack.ts';
import { bearer, inSeconds } from '../support/tokens.ts';
import { as, GUARDED, open } from './gateways.ts';

describe('a caller', () => {
  const stack = useStack(GUARDED);

  test.for([
    ['whom the hook knows', { ...as({ subject: 'ann' }), 'x-token': 'forged' }],
    ['with an API key', { authorization: 'Bearer key', 'x-token': 'forged' }],
    ['with another scheme', { 'x-token': 'Token forged' }],
  ])("%s cannot pass an unchecked token in Dgraph's header, though it is forwarded", async ([, headers]) => {
    const settings = { JWT_SECRET: AUTH_SECRET, DGRAPH_AUTH_HEADER: 'x-token', FORWARD_HEADERS: 'x-token' };
    const { status } = await open(stack, { ...settings, API_KEYS: 'key' }).ask(headers);
    expect([200, 401]).toContain(status);
    expect(JSON.stringify(stack.dgraph.calls)).not.toContain('forged');
  });

  test.for(['', 'x-token'])(
    'with a wrong API key as bearer is refused, with DGRAPH_AUTH_HEADER=%s',
    async (DGRAPH_AUTH_HEADER) => {
      const reply = await open(stack, { API_KEYS: 'key', DGRAPH_AUTH_HEADER }).ask({
        authorization: 'Bearer kez',
      });
      expect([reply.code, stack.dgraph.calls]).toEqual(['INVALID_CREDENTIALS', []]);
    },
  );

  test('whose token only Dgraph verifies does not count as authenticated', async () => {
    const headers = await bearer({ sub: 'ann' });
    const settings = { DGRAPH_AUTH_HEADER: 'x-token' };
    const replies = [
      await open(stack, settings).request('/members', { headers }),
      await open(stack, { ...settings, AUTH_REQUIRED: 'true' }).ask(headers),
    ];
    expect([replies.map(({ code }) => code), stack.dgraph.calls]).toEqual([
      ['UNAUTHENTICATED', 'UNAUTHENTICATED'],
      [],
    ]);
  });

  test('gets only a few seconds of grace on an expired token', async () => {
    const reply = await open(stack, { JWT_SECRET: AUTH_SECRET }).ask(await bearer({ exp: inSeconds(-6) }));
    expect(reply.code).toBe('INVALID_CREDENTIALS');
  });

  test("passes a route's access function only with true itself", async () => {
    const gateway = open(stack);
    const statusOf = async (admin) =>
      (await gateway.request('/admins', { headers: as({ claims: { admin } }) })).status;
    expect([await statusOf('false'), await statusOf(1), await statusOf(true)]).toEqual([403, 403, 200]);
  });

  test("cannot replace a bound claim through the route's variables function", async () => {
    await open(stack).post('/owned', { filter: { owner: 'bob' } }, as({ claims: { owner: 'ann' } }));
    expect(stack.dgraph.calls[0].body.variables).toEqual({ owner: 'ann' });
  });

  test.for([null, ''])('whose bound claim is %j is refused, since it would match too much', async (owner) => {
    const reply = await open(stack).post('/owned', {}, as({ claims: { owner } }));
    expect([reply.code, stack.dgraph.calls]).toEqual(['FORBIDDEN', []]);
  });

  test('needs credentials for the OpenAPI description under AUTH_REQUIRED', async () => {
    expect((await open(stack, { AUTH_REQUIRED: 'true' }).request('/openapi.json')).status).toBe(401);
  });

  test("cannot replace the gateway's own headers, even where they are forwarded", async () => {
    stack.dgraph.probeAnswer = { data: { accessJWT: 'own' } };
    const forged = { 'x-service': 'forged', 'x-dgraph-accesstoken': 'forged' };
    await open(stack, {
      FORWARD_HEADERS: Object.keys(forged),
      DGRAPH_HEADERS: { 'x-service': 'own' },
      DGRAPH_USER: 'edge',
      DGRAPH_PASSWORD: 'hunter22',
    }).ask(forged);
    expect(stack.dgraph.calls[0].headers).toMatchObject({
      'x-service': 'own',
      'x-dgraph-accesstoken': 'own',
    });
  });

  test('is not served from namespace 0 when another is set without a login', async () => {
    expect((await open(stack, { DGRAPH_NAMESPACE: '3' }).ask()).code).toBe('INVALID_SETTINGS');
  });

  test('is not let in by an origin that only begins like a listed one', async () => {
    const gateway = open(stack, { CORS_ORIGINS: 'https://*.example.test' });
    expect((await gateway.ask({ origin: 'https://app.example.test.other.test' })).status).toBe(403);
  });

  test('cannot post a form from a sibling site that hides its origin', async () => {
    const headers = { 'content-type': 'application/x-www-form-urlencoded', 'sec-fetch-site': 'same-site' };
    const reply = await open(stack).post('/owned', '', { ...headers, ...as({ claims: { owner: 'ann' } }) });
    expect(reply.code).toBe('ORIGIN_NOT_ALLOWED');
  });

  describe('whose key has left the JWKS', () => {
    async function start() {
      const { publicKey, privateKey: key } = await generateKeyPair('ES256');
      const issuer = { status: 200, keys: [await exportJWK(publicKey)] };
      const { url } = await forThisTest(
        startServer((request, response) => {
          const status = request.url === '/moved' ? 200 : issuer.status;
          response.writeHead(status, { location: '/moved' }).end(JSON.stringify({ keys: issuer.keys }));
        }),
      );
      const gateway = open(stack, { JWT_JWKS_URL: url });
      const headers = await bearer({ exp: inSeconds(7 * 86_400) }, { key, alg: 'ES256' });
      return { issuer, status: async () => (await gateway.ask(headers)).status };
    }

    test('is refused after ten minutes', async () => {
      const { issuer, status } = await start();
      expect(await status()).toBe(200);
      issuer.keys = [await exportJWK((await generateKeyPair('RS256')).publicKey)];
      await advanceClock(stack.gateway, 10 * 60_000 + 1);
      await expect.poll(status).toBe(401);
    });

    test('is refused after a day, even if the issuer cannot be asked', async () => {
      const { issuer, status } = await start();
      expect(await status()).toBe(200);
      issuer.status = 500;
      await advanceClock(stack.gateway, 24 * 3_600_000 + 1);
      expect(await status()).toBe(503);
    });

    test('is not verified with keys from where a redirect points', async () => {
      const { issuer, status } = await start();
      issuer.status = 302;
      expect(await status()).toBe(503);
    });
  });
});

describe('under a rate limit', () => {
  const stack = useStack({ API_KEYS: 'right' }, rateLimiter(1));

  test('a guesser learns nothing from the right API key as bearer', async () => {
    await inOneRateWindow();
    const statuses = [];
    for (const key of ['a', 'b', 'right'])
      statuses.push(
        (await stack.gateway.graphql('{ a }', undefined, { authorization: `Bearer ${key}` })).status,
      );
    expect(statuses).toEqual([401, 429, 429]);
  });
});
