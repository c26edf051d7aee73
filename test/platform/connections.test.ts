import { describe, expect, test } from 'vitest';
import { startMockCluster } from '../dgraph/mock-cluster.ts';
import { connect } from '../subscriptions/clients.ts';
import { advanceClock, CONTROLLED, startCounting } from '../support/controls.ts';
import { meaningOf } from '../support/meaning.ts';
import { never, OK } from '../support/mock-dgraph.ts';
import { startRequest } from '../support/raw-http.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, useStack } from '../support/stack.ts';
import { CACHED_READ } from './documents.ts';
import { mortal, platformOf } from './harness.ts';

const FROZEN = { answer: never, probeAnswer: never };
const TIMEOUT_MS = 100_000;

async function sendOnSocket(gateway, count, query = '{ a }') {
  const client = await connect(gateway);
  for (let id = 0; id < count; id++) client.subscribe(String(id), query);
  return client;
}

test('reads on a socket leave an Alpha that hangs, while Sentry hangs too', async () => {
  const { gateway, alphas, sentry } = await startMockCluster({ DGRAPH_TIMEOUT_MS: '20000' });
  Object.assign(alphas[0], FROZEN);
  sentry.answer = never;
  const client = await sendOnSocket(gateway, 30);
  await expect.poll(() => client.all('next')).toHaveLength(30);
  expect((await platformOf(gateway).counts()).queued).toBe(0);
});

test('/ready finds the one good Alpha behind two that hang', async () => {
  const { gateway, alphas } = await startMockCluster();
  for (const alpha of alphas.slice(0, 2)) Object.assign(alpha, FROZEN);
  expect([(await gateway.request('/ready')).status, (await platformOf(gateway).counts()).queued]).toEqual([
    200, 0,
  ]);
});

describe('with slow calls', () => {
  const stack = useStack({ ...CONTROLLED, FIXTURE: 'caching', DGRAPH_TIMEOUT_MS: String(TIMEOUT_MS) });

  /** Dgraph answers only when told to. Each step waits for so many calls, lets time pass and answers them. */
  function answerInSteps() {
    const waiting = [];
    stack.dgraph.answer = ({ body }) =>
      meaningOf(body) === '{ a }' ? new Promise((resolve) => waiting.push(resolve)) : OK;
    return async (calls, ms) => {
      await expect.poll(() => waiting).toHaveLength(calls);
      await advanceClock(stack.gateway, ms);
      expect(waiting).toHaveLength(calls);
      for (const resolve of waiting.splice(0)) resolve(OK);
    };
  }

  test("a batch sends four at a time, and the wait is not taken from an entry's deadline", async () => {
    const step = answerInSteps();
    const batch = stack.gateway.post('/graphql', Array(10).fill({ query: '{ a }' }));
    await step(4, TIMEOUT_MS * 0.6);
    await step(4, TIMEOUT_MS * 0.6);
    const { json, traceId } = await batch;
    expect(json.map(({ errors }) => errors?.[0].extensions.code)).toEqual([
      ...Array(8).fill(undefined),
      ...Array(2).fill('CONNECTION_BUSY'),
    ]);
    await stack.sentry.trace(traceId);
    expect([stack.dgraph.calls.length, stack.sentry.eventsOf(traceId)]).toEqual([8, []]);
  });

  test("a read that waits on one socket holds up nobody else's", async () => {
    stack.dgraph.answer = ({ body }) => (body.operationName === 'Shared' ? OK : never());
    const client = await sendOnSocket(stack.gateway, 4, '{ slow }');
    await expect.poll(() => stack.dgraph.calls).toHaveLength(4);
    const missed = await startCounting(stack.gateway, 'misses');
    client.subscribe('cached', CACHED_READ);
    await missed(1);
    expect((await stack.gateway.graphql(CACHED_READ)).text).toBe(OK);
  });

  test('a read that is called off while it waits is never sent', async () => {
    const step = answerInSteps();
    const client = await sendOnSocket(stack.gateway, 6);
    client.send({ id: '4', type: 'complete' });
    client.send({ type: 'ping' });
    await client.first('pong');
    await step(4, 0);
    await step(1, 0);
    await client.first('next', '5');
    expect(stack.dgraph.calls.filter(({ body }) => meaningOf(body) === '{ a }')).toHaveLength(5);
  });
});

test('a write whose caller has gone is reported before the platform ends its request', async () => {
  const { gateway, dgraph, sentry } = await freshStack({
    ...CONTROLLED,
    DGRAPH_TIMEOUT_MS: String(TIMEOUT_MS),
  });
  dgraph.answer = never;
  const { traceId, headers } = browserTrace();
  const hungUp = await startCounting(gateway, 'hangUps');
  const leave = startRequest(
    `${gateway.url}/graphql`,
    { query: 'mutation { a }' },
    { ...headers, ...mortal('write') },
  );
  await expect.poll(() => dgraph.calls).toHaveLength(1);
  leave();
  await hungUp(1);
  await advanceClock(gateway, 20_000);
  expect((await sentry.event(traceId)).tags['error.code']).toBe('MUTATION_OUTCOME_UNKNOWN');
});
