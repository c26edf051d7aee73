import { CompactSign, exportJWK, exportSPKI, generateKeyPair, UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { openEvents } from '../subscriptions/clients.ts';
import { useLiveStack } from '../subscriptions/live-mock.ts';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, freshStack, times, useStack } from '../support/stack.ts';
import { bearer, inSeconds, sign } from '../support/tokens.ts';

const bytes = (text) => new TextEncoder().encode(text);

describe('with a shared secret and API keys', () => {
  const claims = { sub: 'user-1', iss: 'https://issuer.example', aud: 'app' };
  const stack = useStack({
    JWT_SECRET: AUTH_SECRET,
    JWT_ISSUER: claims.iss,
    JWT_AUDIENCE: 'other, app',
    API_KEYS: 'first-key, second-key',
    DGRAPH_AUTH_HEADER: 'X-Auth-Token',
    FORWARD_HEADERS: 'x-auth-token',
    BAGGAGE_KEYS: '*',
  });
  const ask = (headers) => stack.gateway.graphql('{a}', undefined, headers);

  test('the subject is the Sentry user, whatever baggage says, and the token goes upstream', async () => {
    stack.dgraph.answer = 'garbled';
    const token = await sign(claims);
    const reply = await ask({
      authorization: `bearer ${token}`,
      baggage: 'user.id=admin,sentry-user_id=admin',
      'x-auth-token': 'forged',
    });
    expect(stack.dgraph.calls[0].headers['x-auth-token']).toBe(token);
    expect((await stack.sentry.event(reply.traceId)).user).toEqual({ id: 'user-1' });
    expect(
      (await stack.sentry.trace(reply.traceId)).spans.map(({ attributes }) => attributes['user.id']),
    ).toEqual(['user-1', 'user-1']);
  });

  test('an anonymous caller is served without a token', async () => {
    expect((await ask({})).status).toBe(200);
    expect(stack.dgraph.calls[0].headers).not.toHaveProperty('x-auth-token');
  });

  test.for([
    ['expired', () => sign({ ...claims, exp: inSeconds(-60) }), /expired/],
    ['without expiry', () => sign({ ...claims, exp: undefined }), /"exp" claim is missing/],
    ['not yet valid', () => sign({ ...claims, nbf: inSeconds(60) }), /"nbf"/],
    ['of another issuer', () => sign({ ...claims, iss: 'https://evil.example' }), /"iss"/],
    ['for another audience', () => sign({ ...claims, aud: 'evil' }), /"aud"/],
    ['signed with another secret', () => sign(claims, { key: bytes('another-secret') }), /signature/],
    ['of an unlisted algorithm', () => sign(claims, { alg: 'HS512' }), /algorithm/],
    ['unsigned', () => new UnsecuredJWT({ ...claims, exp: inSeconds(60) }).encode(), /algorithm/],
    ['malformed', () => 'not-a-token', /well-formed/],
  ])(
    'a token that is %s is 401 in either header, though anonymous callers are allowed',
    async ([, make, reason]) => {
      const token = await make();
      for (const headers of [{ authorization: `Bearer ${token}` }, { 'x-auth-token': token }]) {
        const reply = await ask(headers);
        expect([reply.status, reply.code, reply.message]).toEqual([
          401,
          'INVALID_CREDENTIALS',
          expect.stringMatching(reason),
        ]);
        expect(reply.headers.get('www-authenticate')).toContain('invalid_token');
      }
      expect(stack.dgraph.calls).toEqual([]);
    },
  );

  test("Dgraph's own header wins over whatever is in Authorization", async () => {
    const token = await sign(claims);
    const others = ['null', 'opaque-token', await sign(claims, { key: bytes('another-service') })];
    for (const other of others) await ask({ authorization: `Bearer ${other}`, 'x-auth-token': token });
    expect(stack.dgraph.calls.map(({ headers }) => headers['x-auth-token'])).toEqual([token, token, token]);
  });

  test.for(['Bearer null', 'Bearer undefined', 'Bearer', 'null', 'undefined', 'false', ''])(
    "a logged-out client's %j is no token",
    async (filler) => {
      expect((await ask({ authorization: filler, 'x-auth-token': filler })).status).toBe(200);
      const token = await sign(claims);
      await ask({ authorization: `Bearer ${token}`, 'x-auth-token': filler });
      expect(stack.dgraph.calls.map(({ headers }) => headers['x-auth-token'])).toEqual([undefined, token]);
    },
  );

  test('an API key identifies its holder and never goes upstream', async () => {
    for (const headers of [{ 'x-api-key': 'second-key' }, { authorization: 'Bearer second-key' }]) {
      const { root } = await stack.sentry.trace((await ask(headers)).traceId);
      expect(root.attributes['user.id']).toBe('api-key:2');
    }
    expect(JSON.stringify(stack.dgraph.calls)).not.toContain('second-key');
    for (const wrong of ['second-ke', 'second-kez', 'second-keyy', ''])
      expect((await ask({ 'x-api-key': wrong })).status).toBe(401);
  });
});

test('AUTH_REQUIRED refuses anonymous callers, but not health checks or preflights', async () => {
  const { gateway, dgraph } = await freshStack({ AUTH_REQUIRED: 'true', JWT_SECRET: AUTH_SECRET });
  expect([(await gateway.graphql('{a}')).code, (await gateway.request('/api/data')).status]).toEqual([
    'UNAUTHENTICATED',
    401,
  ]);
  expect(dgraph.calls).toEqual([]);
  expect((await gateway.request('/health')).status).toBe(200);
  expect((await gateway.request('/graphql', { method: 'OPTIONS' })).status).toBe(204);
  expect((await gateway.graphql('{a}', undefined, await bearer({}))).status).toBe(200);
});

test('without verification at the edge, the token goes upstream and names no user', async () => {
  const { gateway, dgraph, sentry } = await freshStack({ DGRAPH_AUTH_HEADER: 'X-Auth-Token' });
  const token = await sign({ sub: 'unverified' });
  await gateway.graphql('{a}', undefined, { 'x-auth-token': token });
  const reply = await gateway.graphql('{a}', undefined, { authorization: `Bearer ${token}` });
  expect(dgraph.calls.map(({ headers }) => headers['x-auth-token'])).toEqual([token, token]);
  expect((await sentry.trace(reply.traceId)).root.attributes).not.toHaveProperty(['user.id']);
});

describe.for([
  ['the gateway verifies', { JWT_SECRET: AUTH_SECRET }, ['N.0', 'Ne0']],
  ['only Dgraph verifies', { DGRAPH_AUTH_HEADER: 'X-Auth-Token' }, ['N.0', '"N"']],
])('with a token that %s', ([, vars, spellings]) => {
  const stack = useLiveStack({ ...CONTROLLED, ...vars });

  test.for(spellings)('a stream ends at an expiry that is spelled %s', async (spelling) => {
    const exp = Math.floor((await advanceClock(stack.gateway, 0)) / 1000) + 60;
    const token = await new CompactSign(bytes(`{"exp":${spelling.replace('N', exp)}}`))
      .setProtectedHeader({ alg: 'HS256' })
      .sign(bytes(AUTH_SECRET));
    const events = await openEvents(stack.gateway, 'subscription { n }', {
      authorization: `Bearer ${token}`,
    });
    expect(events.response.status).toBe(200);
    await advanceClock(stack.gateway, 61_000);
    await expect.poll(() => events.text).toContain('The token has expired.');
  });
});

test('beside a token for Dgraph, an API key in Authorization is still checked', async () => {
  const { gateway, dgraph } = await freshStack({
    DGRAPH_AUTH_HEADER: 'X-Auth-Token',
    API_KEYS: 'the-key',
    AUTH_REQUIRED: 'true',
  });
  const token = await sign({});
  const ask = (key) =>
    gateway.graphql('{a}', undefined, { authorization: `Bearer ${key}`, 'x-auth-token': token });
  expect([(await ask('a-guess')).code, (await ask('the-key')).status]).toEqual(['INVALID_CREDENTIALS', 200]);
  expect(dgraph.calls.map(({ headers }) => headers['x-auth-token'])).toEqual([token]);
});

test('the authenticate hook can accept, refuse, abstain and fail', async () => {
  const { gateway, dgraph, sentry } = await freshStack({
    FIXTURE: 'sessions',
    AUTH_REQUIRED: 'true',
    DGRAPH_AUTH_HEADER: 'x-token',
  });
  const withSession = (session) => gateway.graphql('{a}', undefined, { cookie: `session=${session}` });
  expect((await sentry.trace((await withSession('s1')).traceId)).root.attributes['user.id']).toBe('s1');
  expect(dgraph.calls[0].headers['x-token']).toBe('token-of-s1');
  expect([(await withSession('expired')).code, (await gateway.graphql('{a}')).code]).toEqual([
    'INVALID_CREDENTIALS',
    'UNAUTHENTICATED',
  ]);

  const crashed = await withSession('crash-MARKER');
  const event = await sentry.event(crashed.traceId);
  expect([crashed.status, crashed.code]).toEqual([500, 'INTERNAL_ERROR']);
  expect(event.exception.values[0].stacktrace.frames.length).toBeGreaterThan(0);
  expect(JSON.stringify([crashed.text, event, gateway.logs])).not.toContain('MARKER');
});

describe('with a JWKS', () => {
  async function keyNamed(kid, alg = 'ES256') {
    const { privateKey, publicKey } = await generateKeyPair(alg);
    return { key: privateKey, publicKey, alg, kid, jwk: { ...(await exportJWK(publicKey)), kid, alg } };
  }

  async function start(keys) {
    const issuer = { keys, fetches: 0, isDown: false };
    const { url } = await forThisTest(
      startServer((_request, response) => {
        issuer.fetches++;
        response
          .writeHead(issuer.isDown ? 500 : 200)
          .end(JSON.stringify({ keys: issuer.keys.map(({ jwk }) => jwk) }));
      }),
    );
    const stack = await freshStack({ JWT_JWKS_URL: url });
    const ask = async (key) => stack.gateway.graphql('{a}', undefined, await bearer({ sub: 'user' }, key));
    return {
      ...stack,
      issuer,
      ask,
      statuses: async (count, key) => new Set(await times(count, async () => (await ask(key)).status)),
    };
  }

  test('keys are fetched once, again after a rotation, and not for each unknown kid', async () => {
    const [old, rotated] = await Promise.all([keyNamed('old', 'RS256'), keyNamed('new')]);
    const { issuer, ask, statuses } = await start([old]);
    expect([await statuses(20, old), issuer.fetches]).toEqual([new Set([200]), 1]);

    issuer.keys = [rotated];
    expect([await statuses(20, rotated), issuer.fetches]).toEqual([new Set([200]), 2]);
    for (let kid = 0; kid < 10; kid++) expect((await ask({ ...rotated, kid: `${kid}` })).status).toBe(401);
    expect([(await ask(old)).status, issuer.fetches]).toEqual([401, 2]);
  });

  test('known keys survive an outage, even after a failed refresh', async () => {
    const key = await keyNamed('only');
    const { issuer, ask } = await start([key]);
    await ask(key);
    issuer.isDown = true;
    // It may be a new key, so the token can't be called bad.
    expect([(await ask({ ...key, kid: 'other' })).code, issuer.fetches]).toEqual(['AUTH_UNAVAILABLE', 2]);
    expect((await ask(key)).status).toBe(200);
  });

  test('an outage with no keys is our failure, not a bad token', async () => {
    const key = await keyNamed('only');
    const { issuer, ask, sentry } = await start([key]);
    issuer.isDown = true;
    const reply = await ask(key);
    expect([reply.status, (await sentry.event(reply.traceId)).tags['error.code']]).toEqual([
      503,
      'AUTH_UNAVAILABLE',
    ]);
    issuer.isDown = false;
    await expect.poll(async () => (await ask(key)).status, { interval: 250 }).toBe(200);
    expect(issuer.fetches).toBe(2);
  });

  test('the log and the event say what is wrong with the URL', async () => {
    let answer;
    const { url } = await forThisTest(startServer((_request, response) => answer(response)));
    const { gateway, sentry } = await freshStack({ ...CONTROLLED, JWT_JWKS_URL: url });
    const headers = await bearer({ exp: inSeconds(3600) }, await keyNamed('only'));
    const json = (body) => (response) => response.end(JSON.stringify(body));
    for (const [script, reason] of [
      [
        json({ only: '-----BEGIN CERTIFICATE-----\nMIID\n-----END CERTIFICATE-----\n' }),
        'serves certificates',
      ],
      [json({ issuer: url, jwks_uri: `${url}/keys` }), 'serves an OpenID configuration'],
      [json({}), 'serves JSON without a list'],
      [(response) => response.end('<!doctype html>'), 'does not serve JSON'],
      [
        (response) => response.writeHead(301, { location: '/keys' }).end(),
        'answered HTTP 301, and redirects',
      ],
      [(response) => response.destroy(), 'could not be reached'],
    ]) {
      answer = script;
      await advanceClock(gateway, 60_000);
      const reply = await gateway.graphql('{a}', undefined, headers);
      expect([reply.code, reply.text]).toEqual(['AUTH_UNAVAILABLE', expect.not.stringContaining(reason)]);
      expect((await sentry.event(reply.traceId)).exception.values[0].value).toContain(reason);
      await expect.poll(() => gateway.logs.join()).toContain(`JWT_JWKS_URL ${reason}`);
    }
  });

  test('a public key cannot be used as an HMAC secret', async () => {
    const key = await keyNamed('only', 'RS256');
    const { ask } = await start([key]);
    expect(
      (await ask({ key: bytes(await exportSPKI(key.publicKey)), alg: 'HS256', kid: 'only' })).status,
    ).toBe(401);
  });
});
