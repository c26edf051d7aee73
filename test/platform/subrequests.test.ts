import { describe, expect, test } from 'vitest';
import { startMockCluster } from '../dgraph/mock-cluster.ts';
import { CLIENT_NAMES, CLIENTS, connect } from '../subscriptions/clients.ts';
import { useLiveStack } from '../subscriptions/live-mock.ts';
import { OK } from '../support/mock-dgraph.ts';
import { freshStack, times } from '../support/stack.ts';
import { platformOf } from './harness.ts';

const FREE_PLAN = { subrequests: 50 };
// Reading the schema would take subrequests at moments that no test can choose.
const GIVEN_SCHEMA = { FIXTURE: 'withOptions', OPTIONS: JSON.stringify({ schema: 'type A { id: ID! }' }) };
const USED_UP = { code: 1013, reason: expect.stringMatching(/^RECONNECT_REQUIRED: .*subrequests/) };

/** Sends operations one after another until the socket closes. */
async function exhaust(gateway, query) {
  const client = await connect(gateway);
  let sent = 0;
  client.socket.on('message', (bytes) => {
    if (JSON.parse(bytes).type !== 'next' && sent < 200) client.subscribe(String(++sent), query);
  });
  client.subscribe('0', query);
  return { closed: await client.closed, results: client.all('next').length, errors: client.all('error') };
}

test('a socket that runs out closes and blames no Alpha, and the next one closes before it runs out', async () => {
  const { gateway, alphas, sentry } = await startMockCluster({
    SENTRY_TRACES_SAMPLE_RATE: '0',
    ...GIVEN_SCHEMA,
  });
  const platform = platformOf(gateway);
  const calls = () => alphas.flatMap(({ calls }) => calls).length;
  await platform.impose(FREE_PLAN);
  const first = await exhaust(gateway, 'mutation { a }');
  expect(first).toEqual({ closed: USED_UP, results: calls(), errors: [] });
  expect((await platform.counts()).refused).toBeGreaterThan(0);

  for (const alpha of alphas) alpha.reset();
  await times(6, () => gateway.graphql('{ a }'));
  expect([alphas.map(({ calls }) => calls.length), sentry.events]).toEqual([[2, 2, 2], []]);

  await platform.impose(FREE_PLAN);
  expect(await exhaust(gateway, '{ a }')).toEqual({ closed: USED_UP, results: 40, errors: [] });
  expect((await platform.counts()).refused).toBe(0);
});

test('every write that was applied is answered before the socket closes', async () => {
  const { gateway, dgraph } = await freshStack({ SENTRY_DSN: '', ...GIVEN_SCHEMA });
  await platformOf(gateway).impose({ subrequests: 20 });
  const client = await connect(gateway);
  for (let id = 0; id < 40; id++) client.subscribe(String(id), 'mutation { a }');
  expect(await client.closed).toEqual(USED_UP);
  expect(dgraph.calls.length).toBeGreaterThan(10);
  expect([client.all('complete').length, client.all('error')]).toEqual([dgraph.calls.length, []]);
});

test('calls to the cache and to Sentry count too', async () => {
  const { gateway, dgraph } = await freshStack({ FIXTURE: 'caching' });
  const platform = platformOf(gateway);
  await platform.impose(FREE_PLAN);
  await exhaust(gateway, 'mutation { a }');
  await platform.impose(FREE_PLAN);
  dgraph.reset();
  const { closed, results } = await exhaust(gateway, 'mutation { a }');
  expect([closed, results, (await platform.counts()).refused]).toEqual([USED_UP, dgraph.calls.length, 0]);
});

test('the entries of a batch that come too late say that they were not applied', async () => {
  const { gateway, dgraph } = await freshStack({ SENTRY_DSN: '', ...GIVEN_SCHEMA });
  await gateway.graphql('{ a }');
  await platformOf(gateway).impose({ subrequests: 2 });
  const { json } = await gateway.post('/graphql', Array(3).fill({ query: 'mutation { a }' }));
  expect(json.map(({ errors }) => errors?.[0].extensions.code)).toEqual([
    undefined,
    undefined,
    'TOO_MANY_SUBREQUESTS',
  ]);
  expect([dgraph.calls.length, (await gateway.graphql('{ a }')).text]).toEqual([3, OK]);
});

describe('a polled subscription outlives its connections', () => {
  const stack = useLiveStack({ SUBSCRIPTION_POLL_MS: '1' });

  test.for(CLIENT_NAMES)('with %s', async (name) => {
    await platformOf(stack.gateway).impose(FREE_PLAN);
    stack.dgraph.refusesSockets = true;
    const feed = CLIENTS[name](stack.gateway, { retries: true }).subscribe('subscription { n }');
    await expect.poll(() => stack.dgraph.reads.length).toBeGreaterThan(FREE_PLAN.subrequests);
    stack.dgraph.data = '{"n":1}';
    await feed.reaches({ n: 1 });
  });
});
