import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, inject, test } from 'vitest';
import { inGroupsOf, OK, queryFailure } from '../support/mock-dgraph.ts';
import { rawRequest } from '../support/raw-http.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, times, useStack } from '../support/stack.ts';

describe('mounted under a path, with traceRoutes', () => {
  const stack = useStack({ FIXTURE: 'mounted' });

  test("the gateway's routes and the app's own join the caller's trace, each with one server span", async () => {
    const { traceId, spanId, headers } = browserTrace();
    expect((await stack.gateway.post('/db/graphql', { query: '{a}' }, headers)).text).toBe(OK);
    const own = await stack.gateway.request('/hello/x', { headers });
    expect([own.text, own.traceId]).toEqual(['hello', traceId]);

    await expect.poll(() => stack.sentry.spansOf(traceId)).toHaveLength(4);
    const { byOp } = await stack.sentry.trace(traceId);
    const servers = byOp('http.server');
    expect(servers.map(({ name, parent_span_id }) => [name, parent_span_id])).toEqual([
      ['POST /db/graphql (query)', spanId],
      ['GET /hello/:name', spanId],
    ]);
    expect(byOp('function')).toMatchObject([{ name: 'greet', parent_span_id: servers[1].span_id }]);
  });

  test("what concurrent routes send through the SDK stays with each one's trace", async () => {
    stack.dgraph.answer = stack.dgraph.probeAnswer = inGroupsOf(20);
    const replies = await times(20, (index) =>
      stack.gateway.request(`/hello/u${index}?complain=1`, { headers: { baggage: `app.n=${index}` } }),
    );
    for (const [index, { traceId }] of replies.entries()) {
      expect(await stack.sentry.event(traceId)).toMatchObject({
        message: 'complaint',
        user: { id: `u${index}` },
        tags: { 'baggage.app.n': `${index}` },
      });
    }
  });

  test("an app route that calls the gateway is its span's parent", async () => {
    const { traceId, text } = await stack.gateway.request('/inner');
    await expect.poll(() => stack.sentry.spansOf(traceId)).toHaveLength(3);
    const named = (name) => stack.sentry.spansOf(traceId).find((span) => span.name === name);
    expect([text, named('GET /graphql (query)').parent_span_id]).toEqual([OK, named('GET /inner').span_id]);
  });

  test("an app route's exception is reported", async () => {
    const reply = await stack.gateway.request('/throws');
    expect([reply.status, (await stack.sentry.event(reply.traceId)).exception.values[0].type]).toEqual([
      500,
      'RangeError',
    ]);
  });
});

test("mounted at the root, it leaves the app's other routes alone", async () => {
  const { gateway } = await freshStack({ FIXTURE: 'mountedAtRoot', API_KEYS: 'key', AUTH_REQUIRED: 'true' });
  expect([(await gateway.request('/own')).text, (await gateway.graphql('{a}')).status]).toEqual(['own', 401]);
});

test('mounted on a host, it answers only there', async () => {
  const { gateway } = await freshStack({ FIXTURE: 'mountedOnHost' });
  const at = (host) => rawRequest(`${gateway.url}/graphql?query={a}`, { method: 'GET', headers: { host } });
  expect([`${(await at('db.example.test')).bytes}`, (await at('www.example.test')).statusCode]).toEqual([
    OK,
    404,
  ]);
});

test('with basePath, every route moves', async () => {
  const { gateway } = await freshStack({ FIXTURE: 'withOptions', OPTIONS: '{"basePath":"/v1"}' });
  expect([
    (await gateway.post('/v1/graphql', { query: '{a}' })).text,
    (await gateway.graphql('{a}')).code,
  ]).toEqual([OK, 'NOT_FOUND']);
});

test("inside an app's own withSentry, its spans hang below the app's", async () => {
  const { gateway, sentry, dgraph } = await freshStack({ FIXTURE: 'insideWithSentry' });
  const { traceId, spanId, headers } = browserTrace();
  await gateway.post('/db/graphql', { query: '{a}' }, headers);
  const servers = () => sentry.spansOf(traceId).filter(({ op }) => op === 'http.server');
  await expect.poll(servers).toHaveLength(2);
  const outer = servers().find(({ parent_span_id }) => parent_span_id === spanId);
  expect(servers().find((span) => span !== outer).parent_span_id).toBe(outer.span_id);
  const calls = sentry.spansOf(traceId).filter(({ op }) => op === 'db.graphql.query');
  expect(calls.map(({ span_id }) => `${traceId}-${span_id}-1`)).toEqual([
    dgraph.calls[0].headers['sentry-trace'],
  ]);
});

test("an app's own sample rate of 0 leaves only what a page has sampled, and failures", async () => {
  const settings = { FIXTURE: 'neverSampledByApp', SENTRY_TRACES_SAMPLE_RATE: '1', TRACE_SLOW_MS: '0' };
  const { gateway, sentry, dgraph } = await freshStack(settings);
  const ask = (headers) => gateway.post('/db/graphql', { query: '{a}' }, headers);
  const [plain, fromPage] = [await ask(), await ask(browserTrace().headers)];
  dgraph.answer = queryFailure('boom');
  const failed = await ask();
  await Promise.all([fromPage, failed].map(({ traceId }) => sentry.trace(traceId)));
  expect([plain.traceId, sentry.spansOf(plain.traceId)]).toEqual([expect.stringMatching(/^\w{32}$/), []]);
});

test("an app's own sample rate of 0 still leaves a slow request", async () => {
  const { gateway, sentry, dgraph } = await freshStack({ FIXTURE: 'neverSampledByApp', TRACE_SLOW_MS: '10' });
  dgraph.answer = () => setTimeout(50, OK);
  const { text, traceId } = await gateway.post('/db/graphql', { query: '{a}' });
  expect(text).toBe(OK);
  expect((await sentry.trace(traceId)).byOp('db.graphql.query')).toHaveLength(1);
});

describe('behind middleware that reads the body', () => {
  const stack = useStack({ FIXTURE: 'behindReader' });
  const BODY = '{"query":"query ($n: Int64) { a(n: $n) }","variables":{"n":9007199254740993}}';

  test.for(['json', 'text', 'arrayBuffer'])('with c.req.%s(), a request keeps every digit', async (how) => {
    expect((await stack.gateway.post(`/graphql?read=${how}`, BODY)).text).toBe(OK);
    expect(stack.dgraph.calls.at(-1).text).toContain('9007199254740993');
  });

  test.for([
    ['raw', BODY],
    ['text', Buffer.from('{"query":"{ a(name: \\"Zoé\\") }"}', 'latin1')],
  ])('a body that is gone or changed after a %s read is refused, with the cause', async ([how, body]) => {
    const { code, message } = await stack.gateway.post(`/graphql?read=${how}`, body);
    expect([code, message]).toEqual(['BAD_REQUEST', expect.stringContaining('Middleware in front')]);
  });
});

test('a Worker starts although its rehearsal fails', async () => {
  const bundle = inject('bundles').worker;
  const module = (name, contents) => ({ type: 'ESModule', path: join(dirname(bundle), name), contents });
  const modules = [
    module('main.js', "import './no-requests.js'; export { default } from './worker.js';"),
    module(
      'no-requests.js',
      "globalThis.Request = class { constructor() { throw new Error('Not at start-up'); } };",
    ),
    { type: 'ESModule', path: bundle },
  ];
  const { gateway } = await freshStack({}, { modules });
  expect((await gateway.graphql('{ a }')).text).toBe(OK);
});
