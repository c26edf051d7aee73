import { beforeEach, describe, expect, test } from 'vitest';
import { OK, queryFailure } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { freshStack, times, useStack } from '../support/stack.ts';
import { passTime, stoppedClock } from './stopped-clock.ts';

const KEY = 'c0ffee'.padEnd(32, '0');
const CAP = 10;
const stack = useStack({ SENTRY_TRACES_SAMPLE_RATE: '0.25', TRACE_MAX_PER_SECOND: `${CAP}` }, stoppedClock());
beforeEach(() => passTime(stack.gateway, 120_000));

/** Asks as a browser that made the decision `flag`, with these fields in its sampling context. */
function ask(flag, fields = {}, { gateway } = stack) {
  const { traceId, headers } = browserTrace(flag);
  const context = { trace_id: traceId, public_key: KEY, ...fields };
  const baggage = Object.entries(context).map(([key, value]) => `sentry-${key}=${value}`);
  return gateway.graphql('{a}', undefined, { ...headers, baggage: baggage.join() });
}

const taking =
  (ms, { gateway } = stack) =>
  async () => {
    await passTime(gateway, ms);
    return OK;
  };

/** A trace's sampling context, and the rate on its spans, which must be one. */
async function sent({ traceId }) {
  const { spans } = await stack.sentry.trace(traceId);
  const rates = new Set(spans.map(({ attributes }) => attributes['sentry.client_sample_rate']));
  expect(rates.size).toBe(1);
  const { header } = stack.sentry.envelopes.find(
    ({ header, types }) => header.trace.trace_id === traceId && types[0] === 'span',
  );
  return { spans, rate: [...rates][0], context: header.trace };
}

/** Sends a sampled request, which carries the client report of all before it. */
async function settle(given = stack) {
  given.dgraph.answer = OK;
  await passTime(given.gateway, 120_000);
  await given.sentry.trace((await ask('-1', {}, given)).traceId);
}

/** What client reports say was dropped during `work`, by reason and category. */
async function droppedDuring(work) {
  await settle();
  const before = stack.sentry.dropped.length;
  await passTime(stack.gateway, 120_000);
  await work();
  await settle();
  const totals = {};
  for (const { reason, category, quantity } of stack.sentry.dropped.slice(before))
    totals[`${reason} ${category}`] = (totals[`${reason} ${category}`] ?? 0) + quantity;
  return totals;
}

const wasSent = ({ traceId }, { sentry } = stack) => sentry.spansOf(traceId).length > 0;

describe('a request that was not sampled', () => {
  test('is sent whole when it is slow, and stands for itself', async () => {
    stack.dgraph.answer = taking(1000);
    const { spans, rate, context } = await sent(await ask('-0', { sample_rate: '0.1', sampled: 'false' }));
    expect([rate, context.sample_rate, context.sampled]).toEqual([1, '1', 'true']);
    expect(spans.find(({ op }) => op === 'db.graphql.query').attributes['db.query.text']).toBe('{ a }');
  });

  test('is sent when it fails, with the span that its event names', async () => {
    stack.dgraph.answer = queryFailure('boom');
    const reply = await ask('-0');
    const [{ spans, rate }, event] = [await sent(reply), await stack.sentry.event(reply.traceId)];
    expect([rate, spans.map(({ span_id }) => span_id)]).toEqual([
      1,
      expect.arrayContaining([event.contexts.trace.span_id]),
    ]);
  });

  test("is dropped when it is fast or only the caller's mistake, and counted", async () => {
    const replies = [];
    const dropped = await droppedDuring(async () => {
      for (const answer of [
        taking(999),
        { errors: [{ message: 'Cannot query field "a" on type "Query".' }] },
      ]) {
        stack.dgraph.answer = answer;
        replies.push(await ask('-0'));
      }
    });
    expect([replies.filter((reply) => wasSent(reply)), dropped]).toEqual([[], { 'sample_rate span': 4 }]);
  });

  test('is kept under a cap of its own, which leaves sampled ones alone', async () => {
    stack.dgraph.answer = queryFailure('boom');
    const replies = await times(20, () => ask('-0'));
    expect((await sent(await ask('-1'))).rate).toBe(1);
    await passTime(stack.gateway, 1200);
    // It stands for itself and for a fifth of the 15 that were turned away.
    expect((await sent(await ask('-0'))).rate).toBe(1 / 4);
    await expect.poll(() => replies.filter((reply) => wasSent(reply))).toHaveLength(5);
  });

  test.for([{ SENTRY_TRACES_SAMPLE_RATE: '0' }, { TRACE_MAX_PER_SECOND: '0' }, { TRACE_SLOW_MS: '0' }])(
    'is not kept for being slow with %j',
    async (vars) => {
      const own = await freshStack(vars, stoppedClock());
      own.dgraph.answer = taking(5000, own);
      const slow = await ask('-0', {}, own);
      own.dgraph.answer = queryFailure('boom');
      const failed = await ask('-0', {}, own);
      // A request's spans leave before its event.
      await own.sentry.event(failed.traceId);
      expect([wasSent(slow, own), wasSent(failed, own)]).toEqual([false, 'TRACE_SLOW_MS' in vars]);
    },
  );
});

describe('the weight of a sampled request', () => {
  test.for([
    ['0.5', 0.5],
    ['.5', 0.5],
    ['0.000001', 0.001],
    ['0', 1],
    ['2', 1],
    ['-1', 1],
    ['abc', 1],
  ])("follows the caller's rate %s within bounds", async ([offered, expected]) => {
    const { rate, context } = await sent(await ask('-1', { sample_rate: offered }));
    expect([rate, context.public_key, JSON.parse(context.sample_rate ?? '1')]).toEqual([
      expected,
      KEY,
      expected,
    ]);
  });

  test('follows our rate when the caller leaves the decision to us', async () => {
    let reply;
    do reply = await ask('', { sample_rate: '0.9' });
    while (stack.dgraph.calls.at(-1).headers['sentry-trace'].endsWith('-0'));
    const { rate, context } = await sent(reply);
    expect([rate, context.sample_rate, context.sample_rand < 0.25]).toEqual([0.25, '0.25', true]);
  });

  test('is 1 when it is slow, since the unsampled ones like it are sent too', async () => {
    stack.dgraph.answer = taking(1000);
    expect((await sent(await ask('-1', { sample_rate: '0.1' }))).rate).toBe(1);
  });

  test('makes up for what the cap turned away, and only while that is recent', async () => {
    const burst = await times(4 * CAP, () => ask('-1'));
    await passTime(stack.gateway, 1200);
    const after = await times(CAP, () => ask('-1'));
    await expect.poll(() => burst.filter((reply) => wasSent(reply))).toHaveLength(CAP);
    const traces = await Promise.all([...burst.filter((reply) => wasSent(reply)), ...after].map(sent));
    expect(traces.reduce((total, { rate }) => total + 1 / rate, 0)).toBeCloseTo(5 * CAP);

    await times(CAP, () => ask('-1'));
    await passTime(stack.gateway, 4000);
    expect((await sent(await ask('-1'))).rate).toBe(1);
  });

  test('stays at most 1,000 under the cap too', async () => {
    await times(2 * CAP, () => ask('-1', { sample_rate: '0.001' }));
    await passTime(stack.gateway, 1200);
    expect((await sent(await ask('-1', { sample_rate: '0.001' }))).rate).toBe(0.001);
  });
});

describe('the sampling context', () => {
  test.for(['short', 'g'.repeat(32), ''])('is our own when the key is %j', async (public_key) => {
    const reply = await ask('-1', { public_key, sample_rate: '0.5', release: 'theirs' });
    expect((await sent(reply)).context).toEqual({
      trace_id: reply.traceId,
      public_key: 'public',
      environment: 'production',
      sample_rate: '0.5',
      sampled: 'true',
    });
  });

  test('loses only the fields that Sentry could not read', async () => {
    const reply = await ask('-1', { replay_id: 'x', sample_rand: '1', sampled: 'maybe', release: 'r' });
    const { context, spans } = await sent(reply);
    expect(context).toEqual({ trace_id: reply.traceId, public_key: KEY, sampled: 'true', release: 'r' });
    expect(spans[0].attributes).not.toHaveProperty(['sentry.replay_id']);
  });

  test('links every span to its replay', async () => {
    const { spans } = await sent(await ask('-1', { replay_id: KEY }));
    expect(spans.map(({ attributes }) => attributes['sentry.replay_id'])).toEqual([KEY, KEY]);
  });
});

describe('a client report', () => {
  /** Has Sentry answer one trace's envelope in its own way. */
  async function answering(answer) {
    stack.sentry.answer = answer;
    await sent(await ask('-1'));
    stack.sentry.answer = undefined;
  }
  /** The gateway learns Sentry's answer some time after the test has given it. */
  async function expectReport(entry) {
    await expect
      .poll(async () => {
        await settle();
        return stack.sentry.dropped;
      })
      .toContainEqual(entry);
  }

  test('counts what the caps turned away', async () => {
    const dropped = await droppedDuring(async () => {
      await times(CAP + 3, () => ask('-1'));
    });
    expect(dropped).toEqual({ 'backpressure span': 6 });

    const own = await freshStack({ ERROR_MAX_PER_SECOND: '1' }, stoppedClock());
    own.dgraph.answer = queryFailure('boom');
    await times(3, () => ask('-1', {}, own));
    await settle(own);
    const errors = () => own.sentry.dropped.filter(({ category }) => category === 'error');
    await expect.poll(() => errors().reduce((total, { quantity }) => total + quantity, 0)).toBe(2);
  });

  test.for([
    ['send_error', (response) => response.writeHead(500).end()],
    ['network_error', (response) => response.destroy()],
  ])('counts a %s', async ([reason, answer]) => {
    await answering(answer);
    await expectReport({ reason, category: 'span', quantity: 2 });
  });

  test('counts the spans that were held back for a rate limit, while events still go', async () => {
    await answering((response) => response.writeHead(429, { 'x-sentry-rate-limits': '60:span:org' }).end());
    stack.dgraph.answer = queryFailure('boom');
    let reply;
    do {
      reply = await ask('-1');
      await stack.sentry.event(reply.traceId);
    } while (wasSent(reply));
    expect(stack.sentry.dropped).toContainEqual({
      reason: 'ratelimit_backoff',
      category: 'span',
      quantity: 2,
    });
    await settle();
  });
});
