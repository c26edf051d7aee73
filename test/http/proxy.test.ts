import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { meaningOf } from '../support/meaning.ts';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { rawRequest } from '../support/raw-http.ts';
import { freshStack, times, useStack } from '../support/stack.ts';

const EXTENSIONS = '"extensions":{"touched_uids":3,"tracing":{"version":1,"duration":1000}}';
const stack = useStack({ FORWARD_HEADERS: 'x-tenant', DGRAPH_HEADERS: '{"CF-Access-Client-Id":"edge"}' });

describe('the request', () => {
  test('is rebuilt from the checked fields', async () => {
    await stack.gateway.post(
      '/graphql',
      '{"query":"query A {a}","Query":"mutation {b}","extensions":{"x":1},"other":2}',
    );
    const { body } = stack.dgraph.calls[0];
    expect({ ...body, query: meaningOf(body) }).toEqual({ query: 'query A { a }', operationName: 'A' });
  });

  test('keeps every digit of its numbers, by POST and by GET', async () => {
    const variables =
      '{"a":9223372036854775807,"b":[-9007199254740993,1.10,1e400,-0,0.1234567890123456789012],"c":"1.0"}';
    const query = 'query ($a: Int64!, $b: [Float]!, $c: String!) { a(a: $a, b: $b, c: $c) }';
    await stack.gateway.post('/graphql', `{"query":"${query}","variables":${variables}}`);
    await stack.gateway.request(`/graphql?${new URLSearchParams({ query, variables })}`);
    expect(stack.dgraph.calls.map(({ text }) => text)).toEqual(
      Array(2).fill(expect.stringContaining(`"variables":${variables}`)),
    );
  });

  test('passes on only the listed headers', async () => {
    const headers = {
      cookie: 'a=b',
      authorization: 'Bearer x',
      'x-dgraph-accesstoken': 'x',
      'x-dgraph-authtoken': 'x',
    };
    await stack.gateway.graphql('{a}', undefined, {
      ...headers,
      'x-tenant': 't',
      'cf-access-client-id': 'forged',
    });
    const sent = stack.dgraph.calls[0].headers;
    expect(sent).toMatchObject({ 'x-tenant': 't', 'cf-access-client-id': 'edge' });
    expect(Object.keys(sent).filter((name) => name in headers)).toEqual([]);
  });

  test.for(['GET', 'HEAD'])('cannot run a mutation by %s', async (method) => {
    const query = new URLSearchParams({ query: 'query A {a} mutation B {b}', operationName: 'B' });
    const reply = await stack.gateway.request(`/graphql?${query}`, { method });
    expect([reply.status, reply.headers.get('allow'), stack.dgraph.calls]).toEqual([405, 'POST', []]);
  });
});

describe('the reply', () => {
  test("keeps data byte for byte and loses Dgraph's extensions", async () => {
    const data = '{"n":9223372036854775807, "f":1.50,"extensions":{"tracing":"\\u00e9,\\"extensions\\":{}"}}';
    stack.dgraph.answer = `{"data":${data},${EXTENSIONS}}`;
    expect((await stack.gateway.graphql('{a}')).text).toBe(`{"data":${data}}`);
  });

  test('keeps the extensions when a setting says so, streamed or not', async () => {
    const { gateway, dgraph } = await freshStack({ KEEP_EXTENSIONS: 'true' });
    for (const size of [1, 1_000_000]) {
      dgraph.answer = `{"data":{"a":"${'x'.repeat(size)}"},${EXTENSIONS}}`;
      expect((await gateway.graphql('{a}')).text === dgraph.answer).toBe(true);
    }
  });

  test("has none of Dgraph's headers, so @cacheControl can't make it public", async () => {
    stack.dgraph.answer = (_call, response) => {
      response.setHeader('cache-control', 'public,max-age=60').setHeader('set-cookie', 'a=b');
      response.setHeader('access-control-allow-origin', '*').setHeader('graphql-toucheduids', '3');
      return OK;
    };
    const { headers } = await stack.gateway.request('/graphql?query=query @cacheControl(maxAge: 60) {a}');
    expect(headers.get('cache-control')).toBe('no-store');
    expect(
      ['set-cookie', 'access-control-allow-origin', 'graphql-toucheduids'].filter((name) =>
        headers.has(name),
      ),
    ).toEqual([]);
  });

  test('is plain for a client that asks for nothing, behind the layer that rewrites Accept-Encoding', async () => {
    stack.dgraph.answer = `{"data":{"a":"${'x'.repeat(5000)}"}}`;
    const reply = await rawRequest(`${await stack.gateway.miniflare.ready}graphql?query={a}`, {
      method: 'GET',
    });
    expect(`${reply.bytes}`).toBe(stack.dgraph.answer);
  });

  test('is read when a proxy has compressed it', async () => {
    const data = `{"a":"${'x'.repeat(600_000)}"}`;
    stack.dgraph.answer = (_call, response) =>
      response.setHeader('content-encoding', 'gzip').end(gzipSync(`{"data":${data},${EXTENSIONS}}`));
    expect((await stack.gateway.graphql('{a}')).text === `{"data":${data}}`).toBe(true);
  });

  test.for([
    ['gzip, deflate, br', 'gzip', gunzipSync],
    ['br', 'br', brotliDecompressSync],
    ['gzip;q=0, br;q=0.5', 'br', brotliDecompressSync],
    ['gzip;q=0', undefined, (bytes) => bytes],
    ['identity', undefined, (bytes) => bytes],
  ])('is encoded as Accept-Encoding: %s asks', async ([accepted, encoding, decode]) => {
    for (const size of [5000, 500_000]) {
      stack.dgraph.answer = `{"data":{"a":"${'x'.repeat(size)}"}}`;
      const headers = { 'accept-encoding': accepted };
      const reply = await rawRequest(`${stack.gateway.url}/graphql?query={a}`, { method: 'GET', headers });
      expect(reply.headers['content-encoding']).toBe(encoding);
      expect(decode(reply.bytes).toString() === stack.dgraph.answer).toBe(true);
    }
  });
});

describe('a large reply', () => {
  const row = `${JSON.stringify({ text: 'x'.repeat(1000) })},`;
  const megabyte = row.repeat(1000);

  test('of 50 MB reaches the caller while Dgraph is still writing it', async () => {
    const callerHasBytes = Promise.withResolvers();
    stack.dgraph.answer = async (_call, response) => {
      response.write(`{"data":{"a":[${megabyte}`);
      await callerHasBytes.promise;
      for (let sent = 1; sent < 50; sent++) await new Promise((resolve) => response.write(megabyte, resolve));
      response.end(`9007199254740993]},${EXTENSIONS}}`);
    };
    const headers = { 'accept-encoding': 'identity' };
    const response = await fetch(`${stack.gateway.url}/graphql?query={a}`, { headers });
    const chunks = [];
    for await (const chunk of response.body) {
      chunks.push(chunk);
      callerHasBytes.resolve();
    }
    const expected = Buffer.from(`{"data":{"a":[${megabyte.repeat(50)}9007199254740993]}}`);
    expect(Buffer.concat(chunks).equals(expected)).toBe(true);
    expect(
      (await stack.sentry.trace(response.headers.get('x-trace-id'))).byOp('db.graphql.query'),
    ).toHaveLength(1);
  });

  test.for([
    ['the connection breaks', (response) => response.destroy()],
    ['it ends early', (response) => response.end('{"text":"')],
  ])('is never passed off as complete when %s', async ([, cut]) => {
    for (const encoding of ['identity', 'gzip']) {
      const callerHasHeaders = Promise.withResolvers();
      stack.dgraph.answer = async (_call, response) => {
        response.write(`{"data":{"a":[${megabyte}`);
        await callerHasHeaders.promise;
        cut(response);
      };
      const response = await fetch(`${stack.gateway.url}/graphql?query={a}`, {
        headers: { 'accept-encoding': encoding },
      });
      callerHasHeaders.resolve();
      await expect(response.text()).rejects.toThrow();
      const event = await stack.sentry.event(response.headers.get('x-trace-id'));
      expect(event.tags['error.code']).toBe('DGRAPH_BAD_REPLY');
    }
  });

  test.for(['GET', 'HEAD'])('is dropped upstream when nobody reads it (%s)', async (method) => {
    stack.dgraph.answer = async (call, response) => {
      response.write('{"data":{"a":[');
      for (let sent = 0; sent < 200 && !call.isCancelled; sent++) {
        await new Promise((resolve) => response.write(megabyte, resolve));
      }
    };
    const response = await fetch(`${stack.gateway.url}/graphql?query={a}`, { method });
    await response.body?.cancel();
    await expect.poll(() => stack.dgraph.calls[0].isCancelled).toBe(true);
    const traceId = response.headers.get('x-trace-id');
    expect((await stack.sentry.trace(traceId)).byOp('db.graphql.query')).toHaveLength(1);
    expect(stack.sentry.eventsOf(traceId)).toEqual([]);
  });
});

describe('other routes', () => {
  test('/health answers without Dgraph', async () => {
    const reply = await stack.gateway.request('/health');
    expect([reply.status, reply.json, stack.dgraph.calls, stack.dgraph.probes]).toEqual([
      200,
      { status: 'ok' },
      [],
      [],
    ]);
  });

  test.for([
    '/',
    '/admin',
    '/alter',
    '/query',
    '/mutate',
    '/state',
    '/graphql/',
    '/graphql/../admin',
    '/openapi.json',
  ])('%s is a JSON 404', async (path) => {
    const reply = await stack.gateway.post(path, {});
    expect([reply.status, reply.code, stack.dgraph.calls]).toEqual([404, 'NOT_FOUND', []]);
    expect(reply.json.errors[0].extensions.traceId).toBe(reply.traceId);
  });

  test('a wrong method is a JSON 405 that names the right ones', async () => {
    const reply = await stack.gateway.request('/graphql', { method: 'PUT' });
    expect([reply.status, reply.code, reply.headers.get('allow')]).toEqual([
      405,
      'METHOD_NOT_ALLOWED',
      'GET, POST, HEAD, OPTIONS',
    ]);
  });
});

describe('every reply', () => {
  test.for([
    ['GET', '/graphql?query={a}'],
    ['HEAD', '/health'],
    ['OPTIONS', '/graphql'],
    ['GET', '/nowhere'],
    ['POST', '/graphql'],
  ])('to %s %s has a request id, Server-Timing and one log line', async ([method, path]) => {
    const { headers, traceId, status } = await stack.gateway.request(path, { method });
    expect(headers.get('x-request-id')).toMatch(/^[\da-f]{32}$/);
    expect(headers.get('server-timing')).toMatch(/^total;dur=\d+(, dgraph;dur=\d+)?$/);
    const lines = () =>
      stack.gateway.logs.filter((line) => line.includes(traceId)).map((line) => JSON.parse(line));
    await expect.poll(lines).toMatchObject([{ traceId, status, requestId: headers.get('x-request-id') }]);
  });

  test("has the caller's request id only if it is sane", async () => {
    const idFor = async (id) =>
      (await stack.gateway.graphql('{a}', undefined, { 'x-request-id': id })).headers.get('x-request-id');
    expect(await idFor('req_1-2.3')).toBe('req_1-2.3');
    expect(stack.dgraph.calls[0].headers['x-request-id']).toBe('req_1-2.3');
    for (const insane of ['a b', '"}{', '<script>', 'x'.repeat(129)])
      expect(await idFor(insane)).toMatch(/^[\da-f]{32}$/);
  });

  test('is not logged when LOG_REQUESTS is off', async () => {
    const { gateway, sentry, dgraph } = await freshStack({ LOG_REQUESTS: 'false' });
    dgraph.schemaAnswer = schemaReply('type A { name: String }');
    await sentry.trace((await gateway.graphql('{a}')).traceId);
    expect(gateway.logs).toEqual([]);
  });
});

test('concurrent replies of every size keep their own bytes, though their buffers are reused', async () => {
  const answerTo = ({ letter, size }) => `{"data":{"a":"${letter.repeat(size)}"}`;
  stack.dgraph.answer = ({ body }, response) => {
    // Written in two parts, so that it is chunked.
    response.write(answerTo(body.variables));
    response.end(`,${EXTENSIONS}}`);
  };
  const SIZES = [3000, 16_384, 100_000, 147_456, 260_000, 671_700, 1_500_000];
  for (let round = 0; round < 3; round++) {
    const matches = await times(26, async (index) => {
      const variables = {
        letter: String.fromCharCode(97 + index),
        size: SIZES[(index + round) % SIZES.length],
      };
      const { text } = await stack.gateway.graphql(
        'query ($letter: String, $size: Int) { a(letter: $letter, size: $size) }',
        variables,
        { 'accept-encoding': 'identity' },
      );
      return text === `${answerTo(variables)}}`;
    });
    expect(matches).toEqual(Array(26).fill(true));
  }
});
