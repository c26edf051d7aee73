import { describe, expect, test } from 'vitest';
import { schemaReply } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { sign } from '../support/tokens.ts';
import { useIsolates } from './isolates.ts';

const TYPES = 'type A { id: ID! name: String }\n';
const SCHEMA = `${TYPES}# Dgraph.Authorization {"VerificationKey":"k","Header":"X-App-Token","Namespace":"n","Algo":"HS256"}`;
const QUERY = 'query Names { queryA { name } }';
const ORIGIN = 'https://app.example.com';

const zone = useIsolates();
const token = await sign({ sub: 'ann' });

async function allowedHeaders(gateway) {
  const headers = { origin: ORIGIN, 'access-control-request-method': 'POST' };
  return (await gateway.request('/graphql', { method: 'OPTIONS', headers })).headers.get(
    'access-control-allow-headers',
  );
}

describe('with only DGRAPH_URL set, the header that the schema names', () => {
  test.for([
    ['as JSON', SCHEMA, 'x-app-token'],
    [
      'with keys in lower case, and CRLF',
      `${TYPES}\t#Dgraph.Authorization {"header":"Authorization"}\r\n`,
      'authorization',
    ],
    [
      'in the older form',
      `${TYPES}# Dgraph.Authorization X-Old https://example.com/claims HS256 "k"`,
      'x-old',
    ],
  ])('%s, goes to Dgraph as it came, from the first request', async ([, sdl, name]) => {
    const { dgraph, isolate } = await zone.database(sdl);
    await isolate().graphql(QUERY, undefined, { 'x-other': token, [name]: `Bearer ${token}` });
    expect([dgraph.calls[0].headers[name], dgraph.calls[0].headers['x-other']]).toEqual([
      `Bearer ${token}`,
      undefined,
    ]);
  });

  test('is waited for by a caller with a token, after the others have gone on', async () => {
    const { dgraph, isolate } = await zone.database();
    const { promise, resolve } = Promise.withResolvers();
    dgraph.schemaAnswer = () => promise;
    const gateway = isolate();
    const signedIn = gateway.graphql(QUERY, undefined, { 'x-app-token': token });
    await gateway.graphql(QUERY);
    resolve(schemaReply(SCHEMA));
    await signedIn;
    expect(dgraph.calls.map(({ headers }) => headers['x-app-token'])).toEqual([undefined, token]);
  });

  test('is allowed in a preflight', async () => {
    const { isolate } = await zone.database(SCHEMA);
    expect(await allowedHeaders(isolate({ CORS_ORIGINS: ORIGIN }))).toContain('x-app-token');
  });

  test('keeps cached answers apart, and out of shared ones', async () => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    dgraph.answer = ({ headers }) => ({ data: { seen: headers['x-app-token'] ?? null } });
    const seenAt = async (gateway, value) =>
      (await gateway.graphql(QUERY, undefined, value && { 'x-app-token': value })).json.data.seen;
    const own = isolate({}, { cache: { Names: { document: QUERY, ttl: 600 } } });
    const other = await sign({ sub: 'bob' });
    for (const value of [token, other, undefined, token])
      expect(await seenAt(own, value)).toBe(value ?? null);
    expect(dgraph.calls).toHaveLength(3);
    expect(
      await seenAt(isolate({}, { cache: { Names: { document: QUERY, ttl: 600, shared: true } } }), token),
    ).toBe(null);
  });
});

describe('otherwise nothing changes', () => {
  test.for([
    ['DGRAPH_AUTH_HEADER=none', { DGRAPH_AUTH_HEADER: 'none' }, 0],
    ['another DGRAPH_AUTH_HEADER', { DGRAPH_AUTH_HEADER: 'x-other' }, 1],
    ['a gateway that verifies tokens', { JWT_SECRET: AUTH_SECRET }, 1],
    ['a gateway that has API keys', { API_KEYS: 'key' }, 1],
  ])('%s', async ([, vars, warnings]) => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    const gateway = isolate({ CORS_ORIGINS: ORIGIN, ...vars });
    const [lines, requests] = [
      zone.watchLog(/No token reaches Dgraph.*x-app-token/),
      zone.watchLog(/query Names/),
    ];
    for (const _ of [1, 2]) await gateway.graphql(QUERY, undefined, { 'x-app-token': token, none: token });
    expect(JSON.stringify(dgraph.calls.map(({ headers }) => headers))).not.toContain(token);
    expect(await allowedHeaders(gateway)).not.toMatch(/x-app-token|, none/);
    await expect.poll(requests).toHaveLength(2);
    expect(lines()).toHaveLength(warnings);
  });
});
