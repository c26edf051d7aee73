import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { useIsolates } from '../schema/isolates.ts';
import { rawRequest } from '../support/raw-http.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { resultsOf, SHOP, SIGNED_IN } from './rig.ts';

const zone = useIsolates('withHandlers');
const gatewayWith = async (vars = {}, options = {}) => (await zone.database(SHOP)).isolate(vars, options);

test('input is checked and typed, and the body can still be read', async () => {
  const gateway = await gatewayWith();
  const put = (path, body) =>
    gateway.request(path, { method: 'PUT', headers: { 'content-type': 'application/json' }, body });
  const body = '\ufeff{"big": 9007199254740993}\r\n';
  expect((await put('/echo/7', body)).text).toBe(
    `{"input":{"id":7,"big":9007199254740993},"sent":[${[...Buffer.from(body)]}]}`,
  );
  expect((await put('/echo/seven', '{}')).code).toBe('BAD_INPUT');
});

test.for([
  ['bytes that are no text', Buffer.from([0xff, 0xfe, 0, 0x80]), {}],
  ['broken JSON', Buffer.from('{"a":'), { 'content-type': 'application/json' }],
  ['a compressed body', gzipSync('{}'), { 'content-encoding': 'gzip' }],
  ['an empty body', Buffer.alloc(0), {}],
])('without input, the handler gets %s byte for byte', async ([, body, headers]) => {
  const { url, fixedHeaders } = await gatewayWith();
  const reply = await rawRequest(`${url}/bytes`, { headers: { ...fixedHeaders, ...headers }, body });
  expect([reply.statusCode, reply.bytes]).toEqual([201, body]);
});

test('the limit on a body holds, and so does the check of the origin', async () => {
  const gateway = await gatewayWith({ MAX_BODY_BYTES: '10', CORS_ORIGINS: '*' });
  expect((await gateway.post('/bytes', 'x'.repeat(11))).code).toBe('BODY_TOO_LARGE');
  const fromForm = { 'content-type': 'text/plain', origin: 'https://evil.example' };
  expect((await gateway.post('/bytes', 'x', fromForm)).code).toBe('ORIGIN_NOT_ALLOWED');
});

test("a Response keeps its own headers, and gets CORS and the trace's", async () => {
  const origin = 'https://app.example.com';
  const gateway = await gatewayWith({ CORS_ORIGINS: origin });
  const { headers, traceId } = await gateway.post('/bytes', 'x', { origin });
  expect(headers.getSetCookie()).toEqual(['a=1', 'b=2']);
  expect(Object.fromEntries(headers)).toMatchObject({
    'cache-control': 'max-age=5',
    'access-control-allow-origin': origin,
    'x-content-type-options': 'nosniff',
  });
  expect((await zone.attributesOf({ traceId }))['http.response.status_code']).toBe(201);
  const moved = await gateway.request('/moved', { redirect: 'manual' });
  expect([moved.status, moved.headers.get('location')]).toEqual([302, 'https://example.com/']);
  expect((await gateway.request('/nothing', { method: 'DELETE' })).status).toBe(204);
});

test('the handler gets the verified caller and the bindings, and runs only for those whom access admits', async () => {
  const gateway = await gatewayWith({ ...SIGNED_IN, OWN: 'mine' });
  const ada = await bearer({ sub: 'ada', claims: { role: 'admin' } });
  const [caller, own] = (await gateway.post('/signed-in', [['caller'], ['env', 'OWN']], ada)).json;
  expect([caller, own]).toMatchObject([{ subject: 'ada', appClaims: { role: 'admin' } }, 'mine']);
  expect(await resultsOf(gateway, [['caller']])).toEqual(['nobody']);
  expect((await gateway.post('/signed-in', [['crash']])).code).toBe('UNAUTHENTICATED');
});

test('a webhook ignores credentials and AUTH_REQUIRED, which another public route does not', async () => {
  const gateway = await gatewayWith({ ...SIGNED_IN, AUTH_REQUIRED: 'true' });
  for (const headers of [{}, { authorization: 'Bearer their-own' }, await bearer({ sub: 'ada' })])
    expect((await gateway.post('/hook', [['caller']], headers)).json).toEqual(['nobody']);
  expect((await gateway.post('/run', [], { authorization: 'Bearer their-own' })).status).toBe(401);
  expect((await gateway.post('/run', [])).status).toBe(401);
});

test("an AppError's details reach the caller, and a status that is no error's is a mistake", async () => {
  const gateway = await gatewayWith();
  const refuse = (options) => gateway.post('/run', [['refuse', 'OWN', 'Mine.', options]]);
  const { status, text } = await refuse({ status: 402, details: { owed: { $big: '9007199254740993' } } });
  expect([status, text]).toEqual([402, expect.stringContaining('"details":{"owed":9007199254740993}')]);
  expect((await refuse({ status: 200 })).code).toBe('INTERNAL_ERROR');
});

test('a result past 16 MiB is refused', async () => {
  const { dgraph, isolate } = await zone.database(SHOP);
  dgraph.answer = JSON.stringify({ data: { querySample: [{ text: 'x'.repeat(17 * 2 ** 20) }] } });
  const gateway = isolate({ DGRAPH_TIMEOUT_MS: '60000' });
  expect((await gateway.post('/run', [['graphql', '{ querySample(first: 1) { text } }']])).code).toBe(
    'RESULT_TOO_LARGE',
  );
});

test("inside the app's own withSentry, a handler's fetch and spans are in the trace once", async () => {
  const { gateway, dgraph, sentry } = await freshStack({ FIXTURE: 'handlersInsideWithSentry' });
  const { traceId, headers } = browserTrace();
  await resultsOf(
    gateway,
    [
      ['span', 'price it'],
      ['fetch', `${dgraph.url}/own`],
    ],
    headers,
  );
  const ops = () => sentry.spansOf(traceId).map(({ op }) => op);
  await expect.poll(ops).toEqual(expect.arrayContaining(['handler', 'own', 'http.client']));
  const fetches = sentry
    .spansOf(traceId)
    .filter(({ op, attributes }) => op === 'http.client' && !/\/(query|admin)/.test(attributes['url.full']));
  expect(fetches).toHaveLength(1);
});

test('the OpenAPI description has the routes', async () => {
  const gateway = await gatewayWith({}, { openApi: { title: 'Shop', version: '1' } });
  const { paths } = (await gateway.request('/openapi.json')).json;
  expect(paths['/echo/{id}'].put.parameters).toMatchObject([{ name: 'id', in: 'path' }]);
  expect([paths['/hook'].post.security, paths['/signed-in'].post.security]).toEqual([
    [],
    [{ bearer: [] }, { apiKey: [] }],
  ]);
});
