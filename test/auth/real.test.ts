import { exportJWK, generateKeyPair } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { binary, useDatabase } from '../real/database.ts';
import { openEvents } from '../subscriptions/clients.ts';
import { advanceClock } from '../support/controls.ts';
import { startServer } from '../support/server.ts';
import { forThisTest } from '../support/stack.ts';
import { inSeconds, sign } from '../support/tokens.ts';
import { PROVIDERS } from './providers.ts';

const NAMESPACE = 'https://example.com/claims';
const SECRETS = '{ querySecret { text } }';
const ADD = 'mutation { addSecret(input: [{ text: "new" }]) { numUids } }';

describe.skipIf(!binary)('a real Dgraph', () => {
  const database = useDatabase('type Secret { text: String }');
  const { zone } = database;
  const issuer = { keys: [], cacheControl: 'no-cache' };

  async function addKey() {
    const { publicKey, privateKey } = await generateKeyPair('RS256');
    const kid = `key-${issuer.keys.length}`;
    issuer.keys.push({ ...(await exportJWK(publicKey)), kid, alg: 'RS256' });
    return { key: privateKey, alg: 'RS256', kid };
  }

  beforeAll(async () => {
    issuer.signer = await addKey();
    const server = await startServer((_request, response) => {
      response.setHeader('cache-control', issuer.cacheControl).end(JSON.stringify({ keys: issuer.keys }));
    });
    issuer.url = server.url;
    await database.write('addSecret(input: [{ text: "for admins" }])');
    return server.stop;
  });

  const bearer = async (claims, signer = issuer.signer) => ({
    authorization: `Bearer ${await sign({ aud: 'app', sub: 'ann', ...claims }, signer)}`,
  });

  /** Loads a schema whose secrets are for admins, and gives a gateway whose notes are, by `hasClaim`. */
  async function start({
    namespace = NAMESPACE,
    audience = 'app',
    claim = 'role',
    more = '',
    vars,
    routes,
  } = {}) {
    const line = { Header: 'Authorization', Namespace: namespace, JWKUrl: issuer.url, Audience: [audience] };
    const isAdmin = `{ rule: "{ $${claim}: { eq: \\"admin\\" } }" }`;
    const sdl = `
      type Secret @withSubscription @auth(query: ${isAdmin}, add: ${isAdmin}) { text: String @search(by: [hash]) }
      type Note { text: String }
      type Inbox @generate(query: { query: false, aggregate: false }) { text: String }
      ${more}
      # Dgraph.Authorization ${JSON.stringify(line)}`;
    await applySchema(database.url, sdl);
    const access = { hasClaim: [claim, 'admin'] };
    const gateway = database.gatewayWith(
      {
        rules: { Note: { read: access } },
        routes: routes ?? [{ method: 'GET', path: '/notes', access, graphql: '{ queryNote { text } }' }],
      },
      { JWT_JWKS_URL: issuer.url, JWT_AUDIENCE: audience, DGRAPH_AUTH_HEADER: 'Authorization', ...vars },
    );
    /** To `@auth`, to a rule and to a route. */
    const isAdminTo = async (headers) => {
      const { json } = await gateway.graphql(SECRETS, undefined, headers);
      expect(json.errors).toBeUndefined();
      return [
        json.data.querySecret.length > 0,
        (await gateway.graphql('{ queryNote { text } }', undefined, headers)).code !== 'FORBIDDEN',
        (await gateway.request('/notes', { headers })).status === 200,
      ];
    };
    return { gateway, isAdminTo, sdl };
  }

  describe('and the rules agree about who is an admin', () => {
    test.for(Object.entries(PROVIDERS))('%s', async ([, provider]) => {
      const { isAdminTo } = await start(provider);
      const withRoles = (...roles) => bearer({ aud: undefined, ...provider.claims(roles) });
      expect(await isAdminTo(await withRoles('admin', 'user'))).toEqual([true, true, true]);
      expect(await isAdminTo(await withRoles('user'))).toEqual([false, false, false]);
    });

    test('wherever the role is', async () => {
      const { isAdminTo } = await start();
      for (const [claims, isAdmin] of [
        [{ role: 'admin' }, true],
        [{ role: ['user', 'admin'] }, true],
        [{ role: 'user', [NAMESPACE]: { role: 'admin' } }, true],
        [{ [NAMESPACE]: '{"role":["admin"]}' }, true],
        [{ role: 'admin', [NAMESPACE]: { other: 1 } }, true],
        [{ role: 'admin', [NAMESPACE]: 'null' }, true],
        [{ role: 'admin', [NAMESPACE]: ['role'] }, true],
        [{ role: 'admin', [NAMESPACE]: { role: 'user' } }, false],
        [{ role: 'admin', [NAMESPACE]: { role: null } }, false],
        [{ role: 'user admin' }, false],
        [{ role: [['admin']] }, false],
        [{ Role: 'admin' }, false],
        [{ other: { role: 'admin' } }, false],
        [{ [NAMESPACE]: '{"__proto__":{"role":"admin"}}' }, false],
      ])
        expect(await isAdminTo(await bearer(claims)), JSON.stringify(claims)).toEqual(Array(3).fill(isAdmin));
    });
  });

  describe('that refuses a token which the gateway has verified', () => {
    async function expectIssues(gateway, headers, remedy) {
      const before = await database.stored();
      for (const query of [
        SECRETS,
        ADD,
        'mutation { a: addNote(input: [{ text: "a" }]) { numUids } b: addNote(input: [{ text: "b" }]) { numUids } }',
        'mutation { addInbox(input: [{ text: "a" }]) { numUids } }',
        'mutation { deleteSecret(filter: { text: { eq: "for admins" } }) { numUids } }',
      ]) {
        const reply = await gateway.graphql(query, undefined, headers);
        expect([reply.status, reply.code, reply.json.data], query).toEqual([
          502,
          'DGRAPH_REFUSED_TOKEN',
          undefined,
        ]);
        expect((await zone.sentry.event(reply.traceId)).exception.values[0].value).toMatch(remedy);
      }
      const events = await openEvents(gateway, `subscription ${SECRETS}`, {
        ...gateway.fixedHeaders,
        ...headers,
      });
      await events.ended;
      expect(events.text).toContain('DGRAPH_REFUSED_TOKEN');
      expect(await database.stored()).toEqual(before);
    }

    test('after a rotation of keys raises an issue, whose remedy works', async () => {
      const { gateway, sdl } = await start();
      const headers = await bearer({ role: 'admin' }, await addKey());
      await expectIssues(gateway, headers, /Load the schema into Dgraph again/);
      await applySchema(database.url, `${sdl}\n# New keys`);
      await expect
        .poll(async () => (await gateway.graphql(SECRETS, undefined, headers)).text)
        .toContain('for admins');
    });

    test.for([
      ['a numeric sub', { sub: 7 }, /only texts as "sub"/],
      ['another audience', { aud: 'other' }, /Add its "aud" to the Audience/],
      ['a namespace that is no JSON', { [NAMESPACE]: 'admin' }, /must be an object/],
    ])('for %s raises an issue with the remedy', async ([, claims, remedy]) => {
      const { gateway } = await start({ vars: { JWT_AUDIENCE: 'app,other' } });
      await expectIssues(gateway, await bearer({ role: 'admin', ...claims }), remedy);
    });

    test('is not concluded from a write that a rule denies, or from a token that nobody has verified', async () => {
      const { gateway } = await start();
      const denied = await gateway.graphql(ADD, undefined, await bearer({ role: 'user' }));
      expect([denied.json, await database.issuesOf(denied)]).toEqual([{ data: { addSecret: null } }, []]);

      const passing = database.gatewayWith({}, { API_KEYS: 'key', DGRAPH_AUTH_HEADER: 'Authorization' });
      const headers = { ...(await bearer({ sub: 7 })), 'x-api-key': 'key' };
      const reply = await passing.graphql(SECRETS, undefined, headers);
      expect([reply.message, await database.issuesOf(reply)]).toEqual([
        expect.stringContaining('jwt token'),
        [],
      ]);
    });
  });

  test('gets no token that has just expired', async () => {
    const { gateway } = await start();
    const reply = await gateway.graphql(ADD, undefined, await bearer({ role: 'admin', exp: inSeconds(-1) }));
    expect([reply.status, reply.message]).toEqual([401, 'The token has expired.']);
  });

  test('passes "Bearer" on to a resolver as the caller sent it', async () => {
    const service = await forThisTest(
      startServer((request, response) => response.end(JSON.stringify(request.headers.authorization))),
    );
    const custom = `@custom(http: { url: "${service.url}", method: GET, forwardHeaders: ["Authorization"] })`;
    const { gateway } = await start({ more: `type Query { seen: String ${custom} }` });
    const { authorization } = await bearer({});
    for (const sent of [authorization, authorization.slice('Bearer '.length)])
      expect((await gateway.graphql('{ seen }', undefined, { authorization: sent })).json).toEqual({
        data: { seen: sent },
      });
  });

  test("answers 403 to a route's write that @auth denies, with the writes before it", async () => {
    const note = 'addNote(input: [{ text: "n" }]) { numUids }';
    const secret = 'addSecret(input: [{ text: "s" }]) { numUids }';
    const routes = Object.entries({
      alone: secret,
      first: `${secret} ${note}`,
      last: `${note} ${secret}`,
    }).map(([name, fields]) => ({ method: 'POST', path: `/${name}`, graphql: `mutation { ${fields} }` }));
    const { gateway } = await start({ routes });
    const user = await bearer({ role: 'user' });
    for (const [path, data] of [
      ['/alone'],
      ['/first'],
      ['/last', { addNote: { numUids: 1 }, addSecret: null }],
    ]) {
      const reply = await gateway.post(path, {}, user);
      expect([reply.status, reply.code, reply.json.errors[0].path, reply.json.data]).toEqual([
        403,
        'FORBIDDEN',
        ['addSecret'],
        data,
      ]);
      expect(await database.issuesOf(reply)).toEqual([]);
    }
    expect((await gateway.post('/alone', {}, await bearer({ role: 'admin' }))).json).toEqual({
      addSecret: { numUids: 1 },
    });
  });

  test('whose clock is ahead raises an issue, but a token that runs out on the way is a 401', async () => {
    // The clock of a real Dgraph can't be set, so it gets an older token in place of the caller's.
    const expired = await bearer({ role: 'admin', exp: inSeconds(-1) });
    const proxy = await forThisTest(
      startServer(async ({ url, bytes }, response) => {
        const headers = { 'content-type': 'application/json', ...expired };
        response.end(
          await (await fetch(database.url + url, { method: 'POST', headers, body: bytes })).text(),
        );
      }),
    );
    const { gateway } = await start({ vars: { DGRAPH_URL: proxy.url } });
    const admin = await bearer({ role: 'admin', exp: inSeconds(600) });
    const reply = await gateway.graphql(SECRETS, undefined, admin);
    expect((await zone.sentry.event(reply.traceId)).exception.values[0].value).toContain("Dgraph's clock");
    await advanceClock(zone.worker, 598_000);
    for (const query of [SECRETS, ADD])
      expect(await gateway.graphql(query, undefined, admin)).toMatchObject({
        status: 401,
        code: 'INVALID_CREDENTIALS',
      });
  });
});
