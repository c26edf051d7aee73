import { expect, test } from 'vitest';
import { rawRequest } from '../support/raw-http.ts';
import { closedUrl } from '../support/server.ts';
import { freshStack, useStack } from '../support/stack.ts';

const deadDsn = `${(await closedUrl()).replace('//', '//key@')}/3`;
const browserDsn = (sentry) => sentry.dsn.replace('public', 'browser').replace(/1$/, '2');
const stack = useStack(({ sentry }) => ({
  TUNNEL_DSNS: `${browserDsn(sentry)},${deadDsn}`,
  TUNNEL_MAX_BYTES: '10000',
  CORS_ORIGINS: 'https://app.example.com',
  API_KEYS: 'key',
  AUTH_REQUIRED: 'true',
}));

const binary = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const envelope = (dsn) =>
  Buffer.concat([Buffer.from(`{"dsn":"${dsn}"}\n{"type":"replay_recording","length":256}\n`), binary]);
const send = (body, headers = {}) =>
  stack.gateway.post('/tunnel', body, { 'content-type': 'text/plain', ...headers });

test('an envelope for a listed DSN arrives unchanged, without credentials or a trace of its own', async () => {
  const body = envelope(browserDsn(stack.sentry));
  const reply = await send(body, { origin: 'https://app.example.com', cookie: 'a=b' });
  expect([reply.status, reply.headers.get('access-control-allow-origin')]).toEqual([
    200,
    'https://app.example.com',
  ]);
  await rawRequest(`${stack.gateway.url}/tunnel`, { body: [body.subarray(0, 9), body.subarray(9)] });

  await stack.sentry.trace((await stack.gateway.request('/health')).traceId);
  const received = stack.sentry.requests
    .slice(0, -1)
    .map(({ url, bytes, headers }) => [url, bytes.equals(body), headers.cookie]);
  expect(received).toEqual(
    Array(2).fill(['/api/2/envelope/?sentry_version=7&sentry_key=browser', true, undefined]),
  );
});

test.for([
  ['another project', ({ sentry }) => envelope(sentry.dsn.replace(/1$/, '9')), 403, 'DSN_NOT_ALLOWED'],
  ['another key', ({ sentry }) => envelope(sentry.dsn.replace('public', 'other')), 403, 'DSN_NOT_ALLOWED'],
  [
    'another host',
    ({ dgraph }) => envelope(`${dgraph.url.replace('//', '//public@')}/1`),
    403,
    'DSN_NOT_ALLOWED',
  ],
  ['no DSN', () => '{}\n', 400, 'BAD_REQUEST'],
  ['no envelope', () => 'hello', 400, 'BAD_REQUEST'],
  [
    'too many bytes',
    ({ sentry }) => Buffer.concat([envelope(sentry.dsn), Buffer.alloc(10_000)]),
    413,
    'BODY_TOO_LARGE',
  ],
])('%s is refused', async ([, makeBody, status, code]) => {
  const before = stack.sentry.requests.length;
  const reply = await send(makeBody(stack));
  expect([reply.status, reply.code, stack.sentry.requests.length, stack.dgraph.probes]).toEqual([
    status,
    code,
    before,
    [],
  ]);
});

test("Sentry learns the browser and its page, and the visitor's address only by a setting", async () => {
  const browser = {
    'user-agent': 'Firefox',
    'sec-ch-ua': '"Chromium";v="140"',
    'sec-ch-ua-platform': '"Linux"',
    origin: 'https://app.example.com',
  };
  const headers = {
    ...browser,
    referer: 'https://app.example.com/books?q=private',
    'cf-connecting-ip': '203.0.113.7',
    'x-forwarded-for': '203.0.113.8',
    authorization: 'Bearer private',
  };
  await send(envelope(stack.sentry.dsn), headers);
  const received = stack.sentry.requests.at(-1).headers;
  expect(received).toMatchObject({ ...browser, referer: 'https://app.example.com/books' });
  expect(JSON.stringify(received)).not.toMatch(/203\.0\.113|private/);

  const { gateway, sentry } = await freshStack({
    TUNNEL_FORWARD_ADDRESS: 'true',
    CORS_ORIGINS: browser.origin,
  });
  await gateway.post('/tunnel', envelope(sentry.dsn), headers);
  expect(sentry.requests[0].headers).toMatchObject({
    'x-forwarded-for': '203.0.113.7',
    'x-sentry-forwarded-for': '203.0.113.7',
  });
});

test('an unlisted origin is refused', async () => {
  expect((await send(envelope(stack.sentry.dsn), { origin: 'https://evil.example' })).code).toBe(
    'ORIGIN_NOT_ALLOWED',
  );
});

test("Sentry's back-off reaches the browser", async () => {
  stack.sentry.answer = (response) => response.writeHead(429, { 'x-sentry-rate-limits': '60:replay' }).end();
  const reply = await send(envelope(stack.sentry.dsn));
  stack.sentry.answer = undefined;
  expect([reply.status, reply.headers.get('x-sentry-rate-limits')]).toEqual([429, '60:replay']);
});

test('an unreachable Sentry is a 502', async () => {
  expect((await send(envelope(deadDsn))).code).toBe('SENTRY_UNREACHABLE');
});
