import { describe, expect, test } from 'vitest';
import { hasClaim } from '../../src/auth/claims.ts';
import { useIsolates } from '../schema/isolates.ts';
import { hangUp, schemaReply } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { bearer, inSeconds } from '../support/tokens.ts';

const SCHEMA = `type A { n: Int }
# Dgraph.Authorization {"VerificationKey":"k","Header":"X-Token","Namespace":"app","Algo":"HS256"}`;

const zone = useIsolates();

async function routeWith(args, sdl = SCHEMA) {
  const { dgraph, isolate } = await zone.database(sdl);
  const routes = [
    { method: 'GET', path: '/r', access: { hasClaim: args }, dql: '{ a(func: uid(1)) { uid } }' },
  ];
  const gateway = isolate({ JWT_SECRET: AUTH_SECRET }, { routes });
  return { dgraph, ask: async (claims) => gateway.request('/r', { headers: await bearer(claims) }) };
}

describe('hasClaim', () => {
  test.for([
    [['role', 'a', 'b'], { role: 'b' }, 200],
    [['role', 'a', 'b'], { role: 'c' }, 403],
    [[['realm_access', 'roles'], 'a'], { realm_access: { roles: ['b', 'a'] } }, 200],
    [[['realm_access', 'roles'], 'a'], { roles: ['a'], realm_access: 'a' }, 403],
    [['realm_access.roles', 'a'], { realm_access: { roles: ['a'] } }, 403],
    [['verified', true], { app: { verified: true } }, 200],
    [['verified', true], { verified: 'true' }, 403],
    [['level', 3], { level: 3 }, 200],
    [[['role', 'length'], 1], { role: ['a'] }, 403],
    [[['constructor', 'name'], 'Object'], {}, 403],
  ])('%j for %j', async ([args, claims, status]) => {
    expect((await (await routeWith(args)).ask(claims)).status).toBe(status);
  });

  test('goes by the top level if the schema names no namespace', async () => {
    const { ask } = await routeWith(['role', 'a'], 'type A { n: Int }');
    expect((await ask({ role: 'a', app: { role: 'b' } })).status).toBe(200);
  });

  test("refuses while the namespace can't be known, in an outage with its code", async () => {
    const hidden = await routeWith(['role', 'a']);
    hidden.dgraph.schemaAnswer = { data: {} };
    expect((await hidden.ask({ role: 'a' })).code).toBe('FORBIDDEN');

    const { dgraph, ask } = await routeWith(['role', 'a']);
    dgraph.schemaAnswer = hangUp;
    expect((await ask({ role: 'a' })).code).toBe('DGRAPH_UNREACHABLE');
    dgraph.schemaAnswer = schemaReply(SCHEMA);
    await expect.poll(async () => (await ask({ role: 'a' })).status).toBe(200);
  });

  test.for([[['role']], [['role', undefined]], [['role', ['a', 'b']]], [[[], 'a']], [[undefined, 'a']]])(
    'throws for %j',
    ([args]) => expect(() => hasClaim(...args)).toThrow(/hasClaim needs/),
  );
});

describe('a token', () => {
  async function messageFor(claims, vars = {}) {
    const gateway = (await zone.database(SCHEMA)).isolate({ JWT_SECRET: AUTH_SECRET, ...vars });
    return (await gateway.graphql('{ queryA { n } }', undefined, await bearer(claims))).message;
  }

  test.for([
    [{ client_id: 'app' }, undefined],
    [{ azp: 'app' }, undefined],
    [{ client_id: 'other', azp: 'app' }, 'The token\'s "client_id" claim is not accepted.'],
    [{ aud: 'other', azp: 'app' }, 'The token\'s "aud" claim is not accepted.'],
    [{ aud: [], client_id: 'app' }, 'The token\'s "aud" claim is not accepted.'],
    // The public key of a Supabase project.
    [{ iss: 'supabase', role: 'anon' }, 'The token\'s "aud" claim is missing.'],
  ])('names its audience: %j', async ([claims, message]) => {
    expect(await messageFor(claims, { JWT_AUDIENCE: 'app' })).toBe(message);
  });

  test('has five seconds of tolerance only if it does not go to Dgraph', async () => {
    const early = () => ({ nbf: inSeconds(5) });
    expect(await messageFor(early())).toBeUndefined();
    expect(await messageFor(early(), { DGRAPH_AUTH_HEADER: 'X-Token' })).toContain('"nbf"');
  });
});
