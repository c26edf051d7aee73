import { describe, expect, test } from 'vitest';
import { advanceClock, CONTROLLED, clockPasses } from '../support/controls.ts';
import { inGroupsOf, never, OK, queryFailure } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { browserTrace } from '../support/sentry.ts';
import { closedUrl } from '../support/server.ts';
import { freshStack, times, useStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { stoppedClock } from './stopped-clock.ts';

const BROWSER_KEY = 'b'.repeat(32);
// A slow request's rate is its own, and no test here is about that.
const stack = useStack({ SENTRY_RELEASE: 'r1', SENTRY_ENVIRONMENT: 'test', TRACE_SLOW_MS: '0' });
const ask = (headers, query = '{a}') => stack.gateway.graphql(query, undefined, headers);

describe('propagation', () => {
  test("continues sentry-trace, and sends the call's own span upstream in both formats", async () => {
    const { traceId, spanId, headers } = browserTrace();
    const baggage = `sentry-trace_id=${traceId},sentry-public_key=${BROWSER_KEY},sentry-sample_rate=0.5,sentry-sampled=true`;
    await ask({ ...headers, baggage: `${baggage},app.screen=home,private=1` }, 'query Books {a}');

    const { root, byOp } = await stack.sentry.trace(traceId);
    const [call] = byOp('db.graphql.query');
    expect(root).toMatchObject({
      op: 'http.server',
      name: 'POST /graphql (query Books)',
      parent_span_id: spanId,
      status: 'ok',
    });
    expect(root.attributes).toMatchObject({
      'sentry.release': 'r1',
      'sentry.environment': 'test',
      'http.response.status_code': 200,
    });
    expect(call).toMatchObject({ parent_span_id: root.span_id, name: 'query Books', is_segment: false });
    expect(stack.dgraph.calls[0].headers).toMatchObject({
      'sentry-trace': `${traceId}-${call.span_id}-1`,
      traceparent: `00-${traceId}-${call.span_id}-01`,
      baggage: `${baggage},app.screen=home`,
    });
    const { header } = stack.sentry.envelopes.find(({ header }) => header.trace.trace_id === traceId);
    expect(header.trace).toEqual({
      trace_id: traceId,
      public_key: BROWSER_KEY,
      sample_rate: '0.5',
      sampled: 'true',
    });
  });

  test('continues a sentry-trace that came twice with one value, and no other pair', async () => {
    const [one, other] = [browserTrace(), browserTrace()];
    const twice = (second) =>
      ask({ 'sentry-trace': `${one.headers['sentry-trace']}, ${second.headers['sentry-trace']}` });
    expect((await stack.sentry.trace((await twice(one)).traceId)).root).toMatchObject({
      trace_id: one.traceId,
      parent_span_id: one.spanId,
    });
    expect([one.traceId, other.traceId]).not.toContain((await twice(other)).traceId);
  });

  test('continues traceparent and tracestate', async () => {
    const { traceId, spanId } = browserTrace();
    await ask({ traceparent: `00-${traceId}-${spanId}-01`, tracestate: 'vendor=a, other=b' });
    expect((await stack.sentry.trace(traceId)).root.parent_span_id).toBe(spanId);
    expect(stack.dgraph.calls[0].headers.tracestate).toBe('vendor=a,other=b');
  });

  test('prefers sentry-trace, and drops the state of a different W3C trace', async () => {
    const [ours, other] = [browserTrace(), browserTrace()];
    const reply = await ask({
      ...ours.headers,
      traceparent: `00-${other.traceId}-${other.spanId}-01`,
      tracestate: 'a=b',
    });
    expect([reply.traceId, stack.dgraph.calls[0].headers.tracestate]).toEqual([ours.traceId, undefined]);
  });

  test.for([
    { 'sentry-trace': 'nonsense' },
    { 'sentry-trace': `${'0'.repeat(32)}-${'1'.repeat(16)}-1` },
    { 'sentry-trace': 'f'.repeat(9000), traceparent: 'f'.repeat(9000) },
    { traceparent: `ff-${'1'.repeat(32)}-${'1'.repeat(16)}-01`, tracestate: ',,==' },
    { baggage: `app.a=%E0%A4%A,=,;;,app.b=\xff,sentry-trace_id=%,${'app.c=1,'.repeat(3000)}` },
  ])('starts a trace when the headers are malformed (%#)', async (headers) => {
    const reply = await ask(headers);
    expect(reply.text).toBe(OK);
    expect((await stack.sentry.trace(reply.traceId)).root.parent_span_id).toBeUndefined();
    expect(stack.dgraph.calls[0].headers.traceparent).toMatch(
      new RegExp(`^00-${reply.traceId}-[\\da-f]{16}-03$`),
    );
  });

  test('works without a DSN', async () => {
    const { gateway, dgraph } = await freshStack({ SENTRY_DSN: '' });
    const { traceId, headers } = browserTrace();
    expect((await gateway.graphql('{a}', undefined, headers)).text).toBe(OK);
    expect(dgraph.calls[0].headers['sentry-trace']).toMatch(new RegExp(`^${traceId}-.*-1$`));
  });
});

describe('sampling', () => {
  const sampledCalls = (dgraph) =>
    dgraph.calls.filter(({ headers }) => headers['sentry-trace'].endsWith('-1'));

  test("follows the caller's decision, and the rate only when there is none", async () => {
    const { gateway, dgraph, sentry } = await freshStack({ SENTRY_TRACES_SAMPLE_RATE: '0' });
    const [undecided, no, yes] = ['', '-0', '-1'].map((flag) => browserTrace(flag));
    for (const { headers } of [undecided, no, yes])
      await gateway.graphql('{a}', undefined, { ...headers, baggage: 'sentry-sample_rand=0' });
    await sentry.trace(yes.traceId);
    expect([sampledCalls(dgraph).length, sentry.envelopes.length]).toEqual([1, 1]);
  });

  test('stops at TRACE_MAX_PER_SECOND, whatever the headers say', async () => {
    const { gateway, dgraph, sentry } = await freshStack({ TRACE_MAX_PER_SECOND: '3', TRACE_SLOW_MS: '0' });
    const start = Date.now();
    await times(60, (index) => {
      const { traceId, spanId, headers } = browserTrace();
      const insisting = [headers, { traceparent: `00-${traceId}-${spanId}-01` }, {}][index % 3];
      return gateway.graphql('{a}', undefined, {
        ...insisting,
        baggage: 'sentry-sample_rand=0,sentry-sample_rate=1,sentry-sampled=true',
      });
    });
    const sampled = sampledCalls(dgraph).length;
    expect(sampled).toBeGreaterThanOrEqual(3);
    expect(sampled).toBeLessThanOrEqual(3 * Math.ceil((Date.now() - start) / 1000));
    await expect.poll(() => sentry.envelopes).toHaveLength(sampled);
  });

  test('reports errors of unsampled requests, up to a cap of their own', async () => {
    const { gateway, dgraph, sentry } = await freshStack({
      ...CONTROLLED,
      TRACE_MAX_PER_SECOND: '0',
      ERROR_MAX_PER_SECOND: '2',
    });
    dgraph.answer = queryFailure('boom');
    const start = Date.now();
    await times(30, () => gateway.graphql('{a}'));
    const seconds = Math.ceil((Date.now() - start) / 1000);
    // One more, once the cap has room again, shows that all the others have been dealt with.
    await advanceClock(gateway, 1200);
    await sentry.event((await gateway.graphql('{a}')).traceId);
    expect(sentry.events.length - 1).toBeGreaterThanOrEqual(2);
    expect(sentry.events.length - 1).toBeLessThanOrEqual(2 * seconds);
    expect(sentry.spans).toEqual([]);
  });
});

describe("Dgraph's spans", () => {
  const resolver = (fieldName, startOffset, duration, dgraph) => ({
    fieldName,
    startOffset,
    duration,
    dgraph,
  });
  const withTracing = (duration, resolvers) => ({
    data: {},
    extensions: { tracing: { startTime: '1999-01-01T00:00:00Z', duration, execution: { resolvers } } },
  });

  test('are named after the field, and only phases that ran have one', async () => {
    const phases = [
      { label: 'preMutationQuery', startOffset: 0, duration: 0 },
      { label: 'mutation', startOffset: 3e6, duration: 2e6 },
      { label: 'query', startOffset: 1e6, duration: 1e6 },
    ];
    stack.dgraph.answer = async () => {
      // The call must last longer than Dgraph says that it worked.
      await clockPasses(Date.now() + 10);
      return withTracing(6e6, [resolver('mine', 5e5, 5e6, phases)]);
    };
    const { spans } = await stack.sentry.trace(
      (await ask({}, 'mutation { mine: deleteA(filter: {id: 1}) {n} }')).traceId,
    );
    const inside = spans.filter(({ op }) => op.startsWith('db.dgraph'));
    expect(inside.map(({ op, name }) => `${op} ${name}`)).toEqual([
      'db.dgraph.field deleteA',
      'db.dgraph.phase query',
      'db.dgraph.phase mutation',
    ]);
    const ms = (seconds) => Math.round(seconds * 1e4) / 10;
    const placed = inside.map((span) => [
      ms(span.start_timestamp - inside[0].start_timestamp),
      ms(span.end_timestamp - span.start_timestamp),
    ]);
    expect(placed).toEqual([
      [0, 5],
      [0.5, 1],
      [2.5, 2],
    ]);
  });

  test('stay inside their parents when Dgraph claims more time than the call took', async () => {
    stack.dgraph.answer = withTracing(9e12, [
      resolver('a', 1e3, 8e12, [{ label: 'query', startOffset: 1, duration: 9e12 }]),
    ]);
    const { spans } = await stack.sentry.trace((await ask({})).traceId);
    expect(spans).toHaveLength(4);
    for (const span of spans.filter(({ is_segment }) => !is_segment)) {
      const parent = spans.find(({ span_id }) => span_id === span.parent_span_id);
      expect(span.start_timestamp).toBeGreaterThanOrEqual(parent.start_timestamp);
      expect(span.end_timestamp).toBeLessThanOrEqual(parent.end_timestamp);
    }
  });

  test.for([undefined, null, { tracing: 'nonsense' }, { tracing: { execution: { resolvers: [null] } } }])(
    'are all that is lost when extensions is %j',
    async (extensions) => {
      stack.dgraph.answer = { data: { ok: true }, extensions };
      const reply = await ask({});
      const { spans } = await stack.sentry.trace(reply.traceId);
      expect([reply.text, spans.map(({ op }) => op).sort()]).toEqual([
        OK,
        ['db.graphql.query', 'http.server'],
      ]);
    },
  );

  test('show the document with its literals masked', async () => {
    const query =
      'query Q($n: Int = 5) { # note\n b: a(s: "x", t: """y""", f: -1.5, e: RED, l: [true], v: $n) { ...F } } fragment F on A { id }';
    const { byOp } = await stack.sentry.trace((await ask({}, query)).traceId);
    expect(byOp('db.graphql.query')[0].attributes['db.query.text']).toBe(
      'query Q($n: Int = ?) { b: a(s: ? t: ? f: ? e: ? l: [?] v: $n) { ...F } } fragment F on A { id }',
    );
  });
});

describe('a failure inside a 200', () => {
  test('marks the spans and raises one event for each request, grouped by kind and operation', async () => {
    stack.dgraph.answer = {
      errors: [...queryFailure('boom', 'a').errors, ...queryFailure('bang', 'b').errors],
      data: { c: 1 },
    };
    const replies = await times(3, (index) => ask({}, `query ${index < 2 ? 'Same' : 'Other'} {a b c}`));
    const events = await Promise.all(replies.map(({ traceId }) => stack.sentry.event(traceId)));
    expect(events.map(({ fingerprint }) => fingerprint.join())).toEqual([
      'DGRAPH_ERROR,query Same',
      'DGRAPH_ERROR,query Same',
      'DGRAPH_ERROR,query Other',
    ]);

    const { spans, byOp } = await stack.sentry.trace(replies[0].traceId);
    expect([replies[0].status, replies[0].json.data, spans.map(({ status }) => status)]).toEqual([
      200,
      { c: 1 },
      ['error', 'error'],
    ]);
    expect(events[0]).toMatchObject({
      release: 'r1',
      environment: 'test',
      contexts: { trace: { span_id: byOp('db.graphql.query')[0].span_id } },
    });
  });
});

describe('baggage', () => {
  test('becomes attributes, tags and feature flags when its key is listed', async () => {
    stack.dgraph.answer = queryFailure('boom');
    const baggage =
      'app.screen = caf%C3%A9+x=1 ;prop=1, flag.beta=true,flag.old=false,flag.size=big,other=no';
    const { traceId } = await ask({ baggage });
    const [{ root }, event] = await Promise.all([stack.sentry.trace(traceId), stack.sentry.event(traceId)]);
    expect(root.attributes).toMatchObject({
      'baggage.app.screen': 'café+x=1',
      'flag.evaluation.beta': true,
      'flag.evaluation.old': false,
    });
    expect(event.tags).toMatchObject({ 'baggage.app.screen': 'café+x=1', 'baggage.flag.size': 'big' });
    expect(event.contexts.flags.values).toEqual([
      { flag: 'beta', result: true },
      { flag: 'old', result: false },
    ]);
    expect(JSON.stringify([root, event])).not.toContain('other');
  });

  test('is bounded in count and size', async () => {
    const baggage = Array.from({ length: 25 }, (_, index) => `app.k${index}=${'v'.repeat(300)}`).join();
    const { root } = await stack.sentry.trace((await ask({ baggage })).traceId);
    const recorded = Object.entries(root.attributes).filter(([key]) => key.startsWith('baggage.'));
    expect(recorded.map(([, value]) => value.length)).toEqual(Array(16).fill(200));
  });
});

test('1,000 concurrent requests share no trace id, user or baggage', { timeout: 90_000 }, async () => {
  // On a busy machine, the deadlines for Dgraph and for Sentry would otherwise pass.
  const stack = await freshStack({ JWT_SECRET: AUTH_SECRET, ERROR_MAX_PER_SECOND: '100000' }, stoppedClock());
  stack.dgraph.answer = inGroupsOf(20, ({ body }) =>
    body.query.includes('fails') ? queryFailure('boom') : OK,
  );
  const requests = await times(1000, async (index) => {
    const method = ['GET', 'HEAD', 'GET', 'OPTIONS', 'GET'][index % 5];
    const user = index % 3 && method !== 'OPTIONS' ? `user-${index}` : undefined;
    const own = index % 2 ? browserTrace() : undefined;
    const baggage = index % 7 ? `${index}` : undefined;
    const headers = {
      ...own?.headers,
      ...(user && (await bearer({ sub: user }))),
      ...(baggage && { baggage: `app.n=${baggage}` }),
    };
    return { method, user, own, baggage, headers, fails: index % 11 === 0 && method !== 'OPTIONS' };
  });
  const replies = await Promise.all(
    requests.map(({ method, headers, fails }) =>
      stack.gateway.request(`/graphql?query={${fails ? 'fails' : 'a'}}`, { method, headers }),
    ),
  );

  expect(new Set(replies.map(({ traceId }) => traceId)).size).toBe(1000);
  for (const [index, { user, own, baggage, fails }] of requests.entries()) {
    const { traceId } = replies[index];
    const { root, spans } = await stack.sentry.trace(traceId);
    expect([traceId, root.attributes['baggage.app.n']]).toEqual([own?.traceId ?? traceId, baggage]);
    expect(new Set(spans.map(({ attributes }) => attributes['user.id']))).toEqual(new Set([user]));
    if (!fails) continue;
    const event = await stack.sentry.event(traceId);
    expect([event.user?.id, event.tags['baggage.app.n']]).toEqual([user, baggage]);
  }
});

describe('Sentry', () => {
  test('holds up no reply when it never answers', async () => {
    const { gateway, sentry } = await freshStack();
    const waiting = [];
    sentry.answer = (response) => waiting.push(response) && never();
    const replies = await times(10, () => gateway.graphql('{a}'));
    await expect.poll(() => waiting).toHaveLength(10);
    // Had a reply waited for its envelope, the gateway would have given that one up by now.
    expect([replies.map(({ text }) => text), waiting.filter(({ closed }) => closed)]).toEqual([
      Array(10).fill(OK),
      [],
    ]);
  });

  test('fails no reply when it is gone', async () => {
    const { gateway } = await freshStack({ SENTRY_DSN: `${(await closedUrl()).replace('//', '//key@')}/1` });
    for (let round = 0; round < 3; round++) expect((await gateway.graphql('{a}')).text).toBe(OK);
  });
});
