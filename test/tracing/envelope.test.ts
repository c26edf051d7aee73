import { CloudflareClient, Scope, startInactiveSpan, withScope } from '@sentry/cloudflare';
import { parseEnvelope, serializeEnvelope } from 'sentry-helpers';
import { expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { browserTrace } from '../support/sentry.ts';
import { useStack } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';

const stack = useStack({ SENTRY_RELEASE: 'r"1', SENTRY_ENVIRONMENT: 'test', JWT_SECRET: AUTH_SECRET });

// What the SDK works out for itself. It is told all other attributes.
const DERIVED =
  /^(user\.id|sentry\.(op|release|environment|trace_lifecycle|sdk\..*|segment\.(id|name)|status\.message))$/;

/** The envelope that the SDK sends when it is asked for the same spans. */
async function sdkEnvelope(spans, dsc, user) {
  let sent;
  const client = new CloudflareClient({
    dsn: stack.sentry.dsn,
    release: 'r"1',
    environment: 'test',
    tracesSampleRate: 1,
    integrations: [],
    stackParser: () => [],
    transport: () => ({
      async send(envelope) {
        sent = serializeEnvelope(envelope);
        return {};
      },
      flush: async () => true,
    }),
  });
  client.init();
  const root = spans.find((span) => span.is_segment);
  const scope = new Scope().setUser({ id: user });
  scope.setClient(client);
  scope.setPropagationContext({
    traceId: root.trace_id,
    parentSpanId: root.parent_span_id,
    sampled: true,
    sampleRand: 0,
    dsc,
  });

  const twins = new Map();
  const start = ({ name, span_id, start_timestamp, attributes }, parentSpan) => {
    const given = Object.entries(attributes).filter(([key]) => !DERIVED.test(key));
    const twin = startInactiveSpan({
      name,
      parentSpan,
      op: attributes['sentry.op'].value,
      startTime: start_timestamp,
      attributes: Object.fromEntries(given.map(([key, { value }]) => [key, value])),
    });
    twins.set(span_id, twin);
    for (const child of spans) if (child.parent_span_id === span_id) start(child, twin);
  };
  withScope(scope, () => {
    start(root, undefined);
    for (const { span_id, status, attributes, end_timestamp } of spans) {
      const twin = twins.get(span_id);
      if (status === 'error') twin.setStatus({ code: 2, message: attributes['sentry.status.message'].value });
      twin.end(end_timestamp);
    }
    client.emit('flush');
  });
  for (const [id, twin] of twins) sent = sent.replaceAll(twin.spanContext().spanId, id);
  return parseEnvelope(sent);
}

test.for([
  ['that went well', {}],
  ['that failed', queryFailure('boom')],
])("the envelope of a request %s is the SDK's own", async ([, errors]) => {
  const resolver = {
    fieldName: 'a',
    startOffset: 1e3,
    duration: 25e4,
    dgraph: [{ label: 'query', duration: 1e5 }],
  };
  stack.dgraph.answer = {
    ...errors,
    data: { a: [], b: 1 },
    extensions: { touched_uids: 3, tracing: { duration: 3e5, execution: { resolvers: [resolver] } } },
  };
  const { traceId, headers } = browserTrace();
  const dsc = { trace_id: traceId, public_key: 'a'.repeat(32), sample_rate: '1', sampled: 'true' };
  const baggage = `${Object.entries(dsc).map(([key, value]) => `sentry-${key}=${value}`)},app.a=%22%5C%C3%A9,flag.b=true`;
  await stack.gateway.graphql('query Q { a @cascade {id} b }', undefined, {
    ...headers,
    ...(await bearer({ sub: 'u"1' })),
    baggage,
  });
  await stack.sentry.trace(traceId);

  const { bytes } = stack.sentry.requests.find(
    ({ bytes }) => bytes.includes(traceId) && bytes.includes('"items"'),
  );
  const [header, items] = parseEnvelope(bytes);
  expect(items[0][1].items).toHaveLength(4);
  const [sdkHeader, sdkItems] = await sdkEnvelope(items[0][1].items, dsc, 'u"1');
  expect(items).toStrictEqual(sdkItems);
  expect(header).toStrictEqual({ ...sdkHeader, sent_at: new Date(header.sent_at).toISOString() });
});

test('a trace of more than 1,000 spans is split, since Sentry takes no more in one envelope', async () => {
  const dgraph = ['preMutationQuery', 'mutation', 'query'].map((label) => ({ label, duration: 1 }));
  const resolvers = Array(100).fill({ fieldName: 'a', duration: 1, dgraph });
  stack.dgraph.answer = { data: {}, extensions: { tracing: { duration: 1, execution: { resolvers } } } };
  const { traceId } = await stack.gateway.post('/graphql', Array(3).fill({ query: '{a}' }));
  await expect.poll(() => stack.sentry.spansOf(traceId).length).toBe(1 + 3 * 402);
  const counts = stack.sentry.requests
    .filter(({ bytes }) => bytes.includes(traceId))
    .map(({ bytes }) => parseEnvelope(bytes)[1][0][0].item_count);
  expect(counts).toEqual([1000, 207]);
});
