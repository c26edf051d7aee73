import { beforeEach, describe, expect, test } from 'vitest';
import { advanceClock, CONTROLLED, startCounting } from '../support/controls.ts';
import { hangUp, queryFailure } from '../support/mock-dgraph.ts';
import { rawRequest, startRequest } from '../support/raw-http.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { freshStack, times, unique, useStack } from '../support/stack.ts';
import { bearer, inSeconds } from '../support/tokens.ts';

const VARS = {
  FIXTURE: 'caching',
  JWT_SECRET: AUTH_SECRET,
  DGRAPH_AUTH_HEADER: 'x-token',
  FORWARD_HEADERS: 'x-tenant',
};
const stack = useStack({ ...CONTROLLED, ...VARS });
const document = (name) =>
  `query ${name}($title: String) { queryPost(filter: { title: { eq: $title } }) { title rank } }`;

let title;
let version;
const current = () => ({ data: { version }, extensions: { touched_uids: 1 } });
beforeEach(() => {
  title = unique('title');
  version = 1;
  stack.dgraph.answer = current;
});

async function read(name, headers = {}, { gateway } = stack) {
  const reply = await gateway.graphql(document(name), { title }, headers);
  return Object.assign(reply, {
    version: reply.json.data?.version,
    cache: reply.headers.get('cache-status'),
  });
}

/** Holds Dgraph's answers to reads back until `release` is called. They are as of when they were asked for. */
function holdReads() {
  const gate = Promise.withResolvers();
  stack.dgraph.answer = async ({ body }) => {
    const answer = current();
    if (!body.query.startsWith('mutation')) await gate.promise;
    return answer;
  };
  return {
    release: gate.resolve,
    asked: (count) => expect.poll(() => stack.dgraph.calls).toHaveLength(count),
  };
}

test('a miss is stored and then hit, as Cache-Status and the spans show', async () => {
  const [miss, hit] = [await read('Private'), await read('Private')];
  expect([miss.cache, hit.cache]).toEqual([
    'dgraph-edge; fwd=miss; stored',
    expect.stringMatching(/^dgraph-edge; hit; ttl=\d+$/),
  ]);
  expect([hit.text, stack.dgraph.calls.length, hit.traceId === miss.traceId]).toEqual([
    '{"data":{"version":1}}',
    1,
    false,
  ]);

  const [first, second] = await Promise.all([miss, hit].map(({ traceId }) => stack.sentry.trace(traceId)));
  expect(first.spans.map(({ op }) => op).sort()).toEqual([
    'cache.get',
    'cache.put',
    'db.graphql.query',
    'http.server',
  ]);
  expect(first.byOp('cache.get')[0].attributes['cache.hit']).toBe(false);
  expect(second.byOp('cache.get')[0].attributes).toMatchObject({ 'cache.hit': true, 'cache.item_size': 13 });
  expect(JSON.stringify(first.spans)).not.toContain(title);
});

describe('a listed name', () => {
  const statusOf = async (query) =>
    (await stack.gateway.graphql(query, { title })).headers.get('cache-status');

  test('does not make another document cacheable', async () => {
    for (const query of [
      'query Private { secret }',
      'query Listed { secret }',
      'mutation Private { a }',
      document('Private').replace('rank', '__typename: rank'),
    ]) {
      expect(await statusOf(query)).toBeNull();
    }
  });

  test('covers a trusted document, and the way that clients respell a document', async () => {
    expect(await statusOf(document('Listed'))).toContain('stored');
    expect(
      await statusOf(`# reformatted\n${document('Private').replace('rank', 'rank,\n__typename')}`),
    ).toContain('stored');
  });
});

test('entries are apart by variables, user and forwarded header', async () => {
  const callers = [
    {},
    await bearer({ sub: 'a' }),
    await bearer({ sub: 'b' }),
    { 'x-tenant': '1' },
    { 'x-tenant': '2' },
  ];
  for (const headers of callers) {
    await read('Private', headers);
    version++;
  }
  expect(await Promise.all(callers.map(async (headers) => (await read('Private', headers)).version))).toEqual(
    [1, 2, 3, 4, 5],
  );
  title = unique('other');
  expect((await read('Private')).version).toBe(6);
});

test('a shared entry serves everyone, so it is fetched as nobody', async () => {
  await read('Shared', { ...(await bearer({ sub: 'a' })), 'x-tenant': '1' });
  expect((await read('Shared', await bearer({ sub: 'b' }))).cache).toContain('hit');
  expect(stack.dgraph.calls.map(({ headers }) => [headers['x-token'], headers['x-tenant']])).toEqual([
    [undefined, undefined],
  ]);
  expect((await read('Shared', { authorization: 'Bearer bad' })).status).toBe(401);
});

test.for([
  ['failures', queryFailure('boom')],
  ['partial data', { errors: [{ message: 'Sold out', path: ['a'] }], data: { version: 0 } }],
])('%s are not stored', async ([, answer]) => {
  stack.dgraph.answer = answer;
  expect((await read('Private')).headers.has('etag')).toBe(false);
  stack.dgraph.answer = current;
  expect((await read('Private')).version).toBe(1);
});

test('entries are apart by host, which may be another Worker with another database', async () => {
  const versionAt = async (host) =>
    JSON.parse(
      (
        await rawRequest(`${stack.gateway.url}/api/posts?title=${title}`, {
          method: 'GET',
          headers: { host },
        })
      ).bytes,
    ).version;
  await versionAt('staging.example.test');
  version = 2;
  expect([await versionAt('example.test'), await versionAt('staging.example.test')]).toEqual([2, 1]);
});

test('a token that only Dgraph verifies gets no hits once it has expired', async () => {
  const unverified = await freshStack({ ...VARS, JWT_SECRET: '' });
  const headers = await bearer({ exp: inSeconds(-1) });
  for (let round = 0; round < 2; round++)
    expect((await read('Private', headers, unverified)).cache).toBe('dgraph-edge; fwd=bypass');
  expect(unverified.dgraph.calls).toHaveLength(2);
});

test('a mutation that Dgraph refuses outright leaves the cache alone', async () => {
  await read('Shared');
  stack.dgraph.answer = { errors: [{ message: 'Cannot query field "nope" on type "Mutation".' }] };
  await stack.gateway.graphql('mutation { nope }');
  expect((await read('Shared')).cache).toContain('hit');
});

test('a reply too large to store reaches every caller', async () => {
  stack.dgraph.answer = { data: { version: 1, text: 'x'.repeat(3_000_000) } };
  const replies = await times(3, () => read('Private'));
  expect(replies.map(({ json, cache }) => [json.data.text.length, cache])).toEqual(
    Array(3).fill([3_000_000, 'dgraph-edge; fwd=miss']),
  );
});

describe('concurrent identical misses', () => {
  test('make one call, even in a cold isolate', async () => {
    const cold = await freshStack({ ...CONTROLLED, ...VARS });
    const missed = await startCounting(cold.gateway, 'misses');
    cold.dgraph.answer = () => missed(30).then(current);
    const replies = await times(30, () => read('Private', {}, cold));
    expect([new Set(replies.map(({ version }) => version)), cold.dgraph.calls.length]).toEqual([
      new Set([1]),
      1,
    ]);
  });

  test('survive the first caller hanging up', async () => {
    const { release, asked } = holdReads();
    const leave = startRequest(`${stack.gateway.url}/graphql`, {
      query: document('Private'),
      variables: { title },
    });
    await asked(1);
    const missed = await startCounting(stack.gateway, 'misses');
    const hungUp = await startCounting(stack.gateway, 'hangUps');
    const followers = times(5, () => read('Private'));
    await missed(5);
    leave();
    await hungUp(1);
    release();
    expect([(await followers).map(({ version }) => version), stack.dgraph.calls.length]).toEqual([
      [1, 1, 1, 1, 1],
      1,
    ]);
  });

  test('each report a shared failure on their own trace', async () => {
    const missed = await startCounting(stack.gateway, 'misses');
    stack.dgraph.answer = () => missed(3).then(() => queryFailure('boom'));
    for (const reply of await times(3, () => read('Private'))) {
      expect([reply.status, reply.json.errors[0].extensions.traceId]).toEqual([502, reply.traceId]);
      await stack.sentry.event(reply.traceId);
    }
  });
});

describe('after its TTL', () => {
  async function expire(name) {
    await read(name);
    version = 2;
    await advanceClock(stack.gateway, 80);
  }

  test('an entry is fetched again', async () => {
    await expire('Brief');
    expect((await read('Brief')).version).toBe(2);
  });

  test('stale-while-revalidate answers without waiting for Dgraph', async () => {
    await expire('Revalidated');
    const { release, asked } = holdReads();
    const stale = await times(3, () => read('Revalidated'));
    expect(stale.map(({ version, cache }) => [version, cache.endsWith('detail=revalidating')])).toEqual(
      Array(3).fill([1, true]),
    );
    await asked(2);
    release();
    await expect.poll(async () => (await read('Revalidated')).version).toBe(2);
  });

  test('stale-if-error covers a failure, which is still reported, but never outlives a mutation', async () => {
    await expire('Resilient');
    stack.dgraph.answer = queryFailure('boom');
    const reply = await read('Resilient');
    expect([reply.status, reply.version, reply.cache]).toEqual([
      200,
      1,
      expect.stringContaining('stale-if-error'),
    ]);
    await stack.sentry.event(reply.traceId);
    stack.dgraph.answer = hangUp;
    await stack.gateway.graphql('mutation { a }');
    expect((await read('Resilient')).status).toBe(502);
  });
});

test('an ETag gives 304 until the data changes', async () => {
  const get = (headers = {}) => stack.gateway.request(`/api/posts?title=${title}`, { headers });
  const first = await get();
  const known = { 'if-none-match': `"other", ${first.headers.get('etag')}` };
  expect([first.text, first.headers.get('cache-control')]).toEqual(['{"version":1}', 'private, no-cache']);
  expect(await get(known)).toMatchObject({ status: 304, text: '' });
  version = 2;
  await stack.gateway.graphql('mutation { a }');
  expect(await get(known)).toMatchObject({ status: 200, text: '{"version":2}' });
});

describe('after a mutation, no read sees older data', () => {
  test.for([
    ['that succeeded', current],
    ['whose outcome is unknown', hangUp],
  ])('%s', async ([, answer]) => {
    await read('Shared');
    version = 2;
    stack.dgraph.answer = answer;
    await stack.gateway.graphql('mutation { a }');
    stack.dgraph.answer = current;
    expect((await read('Shared')).version).toBe(2);
  });

  test('not even from a read that was in flight', async () => {
    const { release, asked } = holdReads();
    const early = read('Private');
    await asked(1);
    version = 2;
    await stack.gateway.graphql('mutation { a }');
    const late = read('Private');
    await asked(3);
    release();
    expect([(await early).version, (await late).version, (await read('Private')).version]).toEqual([1, 2, 2]);
  });

  test('in another isolate of the location', async () => {
    const twins = await freshStack({ ...VARS, FIXTURE: 'twoIsolates' });
    twins.dgraph.answer = current;
    await read('Private', {}, twins);
    await twins.sentry.trace((await read('Private', {}, twins)).traceId);
    await expect.poll(() => twins.sentry.spans.some(({ op }) => op === 'cache.put')).toBe(true);
    expect((await read('Private', { 'x-isolate': '1' }, twins)).cache).toContain('hit');
    version = 2;
    await twins.gateway.graphql('mutation { a }', undefined, { 'x-isolate': '1' });
    expect((await read('Private', {}, twins)).version).toBe(2);
  });
});

test('a failing cache is a miss, and a failed invalidation still hides older data', async () => {
  const broken = await freshStack({ ...VARS, FIXTURE: 'brokenCache' });
  broken.dgraph.answer = current;
  for (const methods of ['match', 'put'])
    expect(await read('Private', { 'x-break': methods }, broken)).toMatchObject({ status: 200, version: 1 });

  for (const methods of ['put', 'put delete']) {
    await read('Private', {}, broken);
    version++;
    expect((await broken.gateway.graphql('mutation { a }', undefined, { 'x-break': methods })).status).toBe(
      200,
    );
    expect((await read('Private', {}, broken)).version).toBe(version);
  }
  expect(broken.sentry.events).toEqual([]);
});
