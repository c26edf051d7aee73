import { beforeEach, expect, test } from 'vitest';
import { AUTH_SECRET } from '../support/schema.ts';
import { inOneRateWindow, rateLimiter, useStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';

const stack = useStack(
  {
    JWT_SECRET: AUTH_SECRET,
    API_KEYS: 'the-right-key',
    CORS_ORIGINS: 'https://app.example.com',
    RATE_LIMIT_EXEMPT: '198.51.100.0/24, 2001:db8:ffff::/48, subject:robot',
  },
  rateLimiter(3),
);

beforeEach(inOneRateWindow);

const from = (address, headers = {}) => ({ 'cf-connecting-ip': address, ...headers });
async function statuses(...requests) {
  const seen = [];
  for (const headers of requests) seen.push((await stack.gateway.graphql('{a}', undefined, headers)).status);
  return seen;
}

test('an address over the limit gets 429 and Retry-After, before Dgraph and with CORS', async () => {
  expect(await statuses(...Array(3).fill(from('192.0.2.1')))).toEqual([200, 200, 200]);
  const headers = from('::ffff:192.0.2.1', {
    origin: 'https://app.example.com',
    'x-forwarded-for': '192.0.2.99',
  });
  const reply = await stack.gateway.graphql('{a}', undefined, headers);
  expect([reply.status, reply.code, reply.headers.get('retry-after')]).toEqual([429, 'RATE_LIMITED', '60']);
  expect(reply.headers.get('access-control-allow-origin')).toBe('https://app.example.com');
  expect(stack.dgraph.calls).toHaveLength(3);
  expect(await statuses(from('192.0.2.2'))).toEqual([200]);
});

test('an IPv6 /64 is one client', async () => {
  const addresses = [
    '2001:db8:0:1::1',
    '2001:DB8:0:1:ffff::',
    '2001:0db8:0000:0001:1:2:3:4',
    '2001:db8::1:0:0:0:9',
    '2001:db8:0:2::1',
  ];
  expect(await statuses(...addresses.map((address) => from(address)))).toEqual([200, 200, 200, 429, 200]);
});

test('the Workers of other zones share an address, but each zone is a client', async () => {
  const zone = (name) => from('2a06:98c0:3600::103', { 'cf-worker': name });
  expect(await statuses(...Array(4).fill(zone('a.example')), zone('b.example'))).toEqual([
    200, 200, 200, 429, 200,
  ]);
  const claiming = [1, 2, 3, 4].map((n) => from('192.0.2.40', { 'cf-worker': `${n}.example` }));
  expect(await statuses(...claiming)).toEqual([200, 200, 200, 429]);
});

test('a verified subject is one client at any address, and apart from its neighbours', async () => {
  const [one, other] = await Promise.all([bearer({ sub: 'one' }), bearer({ sub: 'other' })]);
  const roaming = [10, 11, 12, 13].map((host) => from(`192.0.2.${host}`, one));
  expect(await statuses(...roaming, from('192.0.2.13', other), from('192.0.2.13'))).toEqual([
    200, 200, 200, 429, 200, 200,
  ]);
});

test('failed logins count against the address', async () => {
  const attempts = [1, 2, 3, 4].map((n) => from('192.0.2.20', { authorization: `Bearer eyJa.b.${n}` }));
  expect(await statuses(...attempts)).toEqual([401, 401, 401, 429]);
});

test('a guesser over the limit learns nothing from the right API key', async () => {
  const guesses = ['a', 'b', 'c', 'd', 'the-right-key'].map((key) =>
    from('192.0.2.30', { 'x-api-key': key }),
  );
  expect(await statuses(...guesses, from('192.0.2.31', { 'x-api-key': 'the-right-key' }))).toEqual([
    401, 401, 401, 429, 429, 200,
  ]);
});

test('exempt ranges and subjects are not counted', async () => {
  for (const headers of [
    from('198.51.100.77'),
    from('2001:db8:ffff:1::1'),
    from('192.0.2.40', await bearer({ sub: 'robot' })),
  ]) {
    expect(await statuses(...Array(4).fill(headers))).toEqual([200, 200, 200, 200]);
  }
});

test('every entry of a batch counts', async () => {
  const batch = (size) =>
    stack.gateway.post('/graphql', Array(size).fill({ query: '{a}' }), from('192.0.2.50'));
  expect([(await batch(2)).status, (await batch(2)).status, stack.dgraph.calls.length]).toEqual([
    200, 429, 2,
  ]);
});

test('named routes and the tunnel count; health checks and preflights do not', async () => {
  const headers = from('192.0.2.60');
  await statuses(headers, headers, headers);
  const status = async (method, path) => (await stack.gateway.request(path, { method, headers })).status;
  expect([await status('GET', '/api/data'), await status('POST', '/tunnel')]).toEqual([429, 429]);
  expect([await status('GET', '/health'), await status('OPTIONS', '/graphql')]).toEqual([200, 204]);
});
