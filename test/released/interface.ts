import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../release/project.ts';
import { ROOT } from '../support/build.ts';
import { advanceClock } from '../support/controls.ts';
import { OK, queryFailure } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, unique } from '../support/stack.ts';
import { dgraph, open, openShop, readBook, sentry, user } from './installation.ts';

const as = (session) => ({ 'x-session': session });

test('the exports and their types', async () => {
  const compilerOptions = {
    target: 'es2024',
    module: 'nodenext',
    lib: ['esnext'],
    types: ['@cloudflare/workers-types'],
    strict: true,
    skipLibCheck: true,
    noEmit: true,
  };
  user.write({
    'src/manifest.ts': "export { default } from 'dgraph-edge/package.json' with { type: 'json' };",
    'tsconfig.json': JSON.stringify({
      compilerOptions,
      files: ['src/apps.ts', 'src/types.ts', 'src/library.ts', 'src/ruled.ts', 'src/manifest.ts'],
    }),
  });
  const { code, output } = await run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd: user.folder });
  expect([code, output]).toEqual([0, '']);
});

test('traceRoutes, in an app that mounts the gateway', async () => {
  const app = open({}, { app: 'mounted' });
  const { traceId, headers } = browserTrace();
  await app.request('/hello/ann', { headers });
  expect((await sentry.trace(traceId)).root.name).toBe('GET /hello/:name');
  expect((await app.post('/db/graphql', { query: '{ a }' })).text).toBe(OK);
});

describe('the route', () => {
  test.for([
    ['/health', '{"status":"ok"}'],
    ['/ready', '{"status":"ready"}'],
    ['/graphql?query={a}', OK],
  ])('GET %s', async ([path, text]) => {
    expect(await open().request(path)).toMatchObject({ status: 200, text });
  });

  test('POST /graphql, with JSON, a batch or a document', async () => {
    const gateway = open();
    const replies = [
      await gateway.ask(),
      await gateway.post('/graphql', [{ query: '{ a }' }]),
      await gateway.post('/graphql', '{ a }', { 'content-type': 'application/graphql' }),
    ];
    expect(replies.map(({ text }) => text)).toEqual([OK, `[${OK}]`, OK]);
  });

  test('/graphql as an event stream', async () => {
    expect((await open().ask({ accept: 'text/event-stream' })).text).toContain(
      `event: next\ndata: ${OK}\n\n`,
    );
  });

  test.for([
    ['graphql-transport-ws', 'subscribe', 'next'],
    ['graphql-ws', 'start', 'data'],
  ])('/graphql as a socket with the protocol %s', async ([protocol, type, resultType]) => {
    const client = await open().connect({}, protocol);
    client.send({ id: 'a', type, payload: { query: '{ a }' } });
    expect((await client.first(resultType)).payload).toEqual(JSON.parse(OK));
  });

  test('POST /tunnel', async () => {
    expect((await open().tunnel(sentry.dsn)).status).toBe(200);
    expect(sentry.envelopes.map(({ header }) => header.dsn)).toContain(sentry.dsn);
  });

  test("GET /api/data, in this repository's own Worker", async () => {
    const stack = await freshStack();
    expect((await stack.gateway.request('/api/data?offset=3')).json).toEqual({ ok: true });
    expect(stack.dgraph.calls[0].body.variables).toEqual({ $first: '20', $offset: '3' });
  });
});

describe('the option', () => {
  test('basePath, and graphql', async () => {
    const gateway = open({}, { app: 'routesOnly' });
    const paths = ['/v1/health', '/v1/names', '/health', '/v1/graphql?query={a}', '/v1/openapi.json'];
    const replies = await Promise.all(paths.map((path) => gateway.request(path)));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 404, 404, 404]);
  });

  test('openApi', async () => {
    expect((await openShop().request('/openapi.json')).json).toMatchObject({
      info: { title: 'Shop', version: '1.2', description: 'Books' },
      paths: { '/books/{id}': { get: { summary: 'One book' } } },
    });
  });

  test.for([
    ['strict', 'UNTRUSTED_DOCUMENT'],
    ['reporting', undefined],
    ['shop', undefined],
  ])('trustedDocuments, in the app %s', async ([app, code]) => {
    const gateway = open({}, { app });
    expect((await gateway.post('/graphql', { documentId: 'one' })).text).toBe(OK);
    expect((await gateway.ask()).code).toBe(code);
  });

  test('schema', async () => {
    const reply = await open({}, { app: 'library' }).graphql('{ queryBook(filter: { has: TITLE }) { id } }');
    expect([reply.message, dgraph.schemaReads]).toEqual([expect.stringContaining('"title"'), []]);
  });

  test('authenticate', async () => {
    const shop = openShop({ DGRAPH_AUTH_HEADER: 'x-token' });
    const replies = [await shop.ask(as('ann')), await shop.ask(), await shop.ask(as('expired'))];
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 401]);
    expect(dgraph.calls.map(({ headers }) => headers['x-token'])).toEqual(['token-of-ann', undefined]);
  });

  test('cache, for a trusted document', async () => {
    const reply = await openShop().post('/graphql', { documentId: 'one' });
    expect(reply.headers.get('cache-status')).toMatch(/^dgraph-edge; /);
  });

  test.for([
    ['ttl', 'Private', 'ann', 6, OK, /; hit/],
    ['ttl', 'Brief', 'ann', 6, OK, /; fwd=(stale|miss)/],
    ['shared', 'Private', 'bob', 0, OK, /; fwd=miss/],
    ['shared', 'Shared', 'bob', 0, OK, /; hit/],
    ['staleWhileRevalidate', 'Revalidated', 'ann', 6, OK, /; hit.*revalidating/],
    ['staleIfError', 'Resilient', 'ann', 6, queryFailure('boom'), /stale-if-error/],
  ])('cache, with %s in the rule %s', async ([, name, secondCaller, secondsLater, answer, cacheStatus]) => {
    const [shop, id] = [openShop(), unique('book')];
    await sentry.trace((await readBook(shop, name, id, as('ann'))).traceId);
    await advanceClock(shop, secondsLater * 1000);
    dgraph.answer = answer;
    const reply = await readBook(shop, name, id, as(secondCaller));
    await sentry.trace(reply.traceId);
    expect([reply.text, reply.headers.get('cache-status')]).toEqual([OK, expect.stringMatching(cacheStatus)]);
  });
});

describe('the route keys', () => {
  test('path, input, graphql and cache', async () => {
    const [shop, id] = [openShop(), unique('book')];
    const replies = [await shop.request(`/books/${id}`), await shop.request(`/books/${id}`)];
    expect(replies.map(({ text }) => text)).toEqual(['{"ok":true}', '{"ok":true}']);
    expect(dgraph.calls).toMatchObject([{ path: '/graphql', body: { variables: { id } } }]);
  });

  test.for(['POST', 'PUT', 'PATCH', 'DELETE'])('method %s, variables and claims', async (method) => {
    const headers = { ...as('ann'), 'content-type': 'application/json' };
    await openShop().request('/books', { method, headers, body: '{"title":"Emma"}' });
    expect(dgraph.calls[0].body.variables).toEqual({ title: 'EMMA', owner: 'ann', shop: 'north' });
  });

  test('dql and bestEffort', async () => {
    const shop = openShop();
    await shop.request('/names?first=3');
    await shop.request('/names/quickly');
    expect(dgraph.calls.map(({ path, body }) => [path, body.variables])).toEqual([
      ['/query?ro=true', { $first: '3' }],
      ['/query?ro=true&be=true', { $first: '20' }],
    ]);
  });

  test('access', async () => {
    const shop = openShop();
    const callers = [{}, as('ann'), as('boss')];
    const replies = await Promise.all(callers.map((headers) => shop.request('/staff', { headers })));
    expect(replies.map(({ status }) => status)).toEqual([401, 403, 200]);
    expect((await shop.post('/books', { title: 'Emma' })).status).toBe(401);
  });
});

describe('the binding', () => {
  test('RATE_LIMITER', async () => {
    expect((await open({}, { binding: 'spentLimiter' }).ask()).status).toBe(429);
  });

  test('DGRAPH', async () => {
    expect((await open({}, { binding: 'service' }).ask()).json).toEqual({ data: { via: 'binding' } });
  });

  test('of a setting to a Secrets Store', async () => {
    const gateway = open({}, { binding: 'storedKeys' });
    const replies = [
      await gateway.ask({ 'x-api-key': 'stored' }),
      await gateway.ask({ 'x-api-key': 'other' }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 401]);
  });

  test('CF_VERSION_METADATA', async () => {
    const { root } = await sentry.trace((await open({}, { binding: 'version' }).ask()).traceId);
    expect(root.attributes['sentry.release']).toBe('version-7');
  });
});
