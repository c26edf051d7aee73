import { describe, expect, test } from 'vitest';
import { rawRequest } from '../support/raw-http.ts';
import { freshStack, useStack } from '../support/stack.ts';

const APP = 'https://app.example.com';
const stack = useStack({
  CORS_ORIGINS: `${APP}, https://*.preview.example.com, capacitor://localhost`,
  DGRAPH_AUTH_HEADER: 'X-Auth-Token',
  CORS_HEADERS: 'x-app',
});

test.for([
  APP,
  'https://pr-1.preview.example.com',
  'https://a.b.preview.example.com',
  'capacitor://localhost',
])('%s is allowed, with credentials', async (origin) => {
  const { status, headers } = await stack.gateway.graphql('{a}', undefined, { origin });
  expect(status).toBe(200);
  expect(headers.get('access-control-allow-origin')).toBe(origin);
  expect(headers.get('access-control-allow-credentials')).toBe('true');
  expect(headers.get('access-control-expose-headers')).toMatch(/server-timing, x-request-id/);
  expect(headers.get('vary')).toContain('Origin');
});

test.for([
  'https://evil.example',
  'http://app.example.com',
  'https://app.example.com:8443',
  'https://app.example.com.evil.example',
  'https://preview.example.com',
  'https://evilpreview.example.com',
  'https://a.previewxexample.com',
  'null',
])('%s is refused before Dgraph, visibly on the trace', async (origin) => {
  const reply = await stack.gateway.graphql('mutation {a}', undefined, { origin });
  expect([reply.status, reply.code, stack.dgraph.calls]).toEqual([403, 'ORIGIN_NOT_ALLOWED', []]);
  expect(reply.headers.has('access-control-allow-origin')).toBe(false);
  expect((await stack.sentry.trace(reply.traceId)).root.attributes['error.type']).toBe('ORIGIN_NOT_ALLOWED');
});

test('a run of alike replies leaves none of its headers on the next', async () => {
  const origins = [APP, APP, APP, 'capacitor://localhost', APP, APP, undefined, undefined, undefined, APP];
  const replies = [];
  for (const origin of origins)
    replies.push(await stack.gateway.graphql('{a}', undefined, origin && { origin }));
  const valuesOf = (name) => replies.map(({ headers }) => headers.get(name) ?? undefined);
  expect(valuesOf('access-control-allow-origin')).toEqual(origins);
  for (const name of ['x-trace-id', 'x-request-id'])
    expect(new Set(valuesOf(name)).size).toBe(origins.length);
});

test("the gateway's own origin needs no listing", async () => {
  expect((await stack.gateway.graphql('{a}', undefined, { origin: stack.gateway.url })).status).toBe(200);
});

test('a preflight allows the trace and auth headers, may be cached, and is traced only if refused', async () => {
  const headers = {
    origin: APP,
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'x-other',
  };
  const reply = await stack.gateway.request('/graphql', { method: 'OPTIONS', headers });
  const allowed = reply.headers.get('access-control-allow-headers').split(', ');
  expect([reply.status, reply.headers.get('access-control-max-age')]).toEqual([204, '86400']);
  expect(allowed).toEqual(
    expect.arrayContaining([
      'sentry-trace',
      'baggage',
      'traceparent',
      'tracestate',
      'authorization',
      'x-auth-token',
      'x-app',
    ]),
  );
  expect(allowed).not.toContain('x-other');

  const refused = await stack.gateway.request('/graphql', {
    method: 'OPTIONS',
    headers: { ...headers, origin: 'https://evil.example' },
  });
  await stack.sentry.trace(refused.traceId);
  expect(stack.sentry.spansOf(reply.traceId)).toEqual([]);
});

test.for([
  [200, '/graphql?query={a}'],
  [400, '/graphql'],
  [404, '/nowhere'],
  [405, '/tunnel'],
  [502, '/graphql?query={garbled}'],
])('a %i has the origin exactly once', async ([status, path]) => {
  stack.dgraph.answer = ({ text }, response) => {
    response.setHeader('access-control-allow-origin', '*');
    return text.includes('garbled') ? 'garbled' : { data: {} };
  };
  const reply = await rawRequest(stack.gateway.url + path, { method: 'GET', headers: { origin: APP } });
  expect([reply.statusCode, reply.headersDistinct['access-control-allow-origin']]).toEqual([status, [APP]]);
});

describe('with every origin allowed', () => {
  test('credentials are not, and no simple request runs a mutation', async () => {
    const { gateway, dgraph } = await freshStack({ CORS_ORIGINS: '*' });
    const origin = 'https://any.example';
    const { headers } = await gateway.request('/health', { headers: { origin } });
    expect([
      headers.get('access-control-allow-origin'),
      headers.has('access-control-allow-credentials'),
    ]).toEqual(['*', false]);

    const body = new TextEncoder().encode('{"query":"mutation {a}"}');
    const simpleTypes = [
      'text/plain',
      'text/plain; application/json',
      'application/json, text/plain',
      'application/json;x=,text/plain',
      'application/x-www-form-urlencoded',
      'multipart/form-data; boundary=x',
    ];
    for (const type of [undefined, ...simpleTypes]) {
      const reply = await gateway.request('/graphql', {
        method: 'POST',
        body,
        headers: { origin, ...(type && { 'content-type': type }) },
      });
      expect([type, reply.status]).toEqual([type, 415]);
    }
    expect(dgraph.calls).toEqual([]);
  });
});
