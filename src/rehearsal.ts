import type { Hono } from 'hono';
import { toBytes } from './base/bytes.ts';
import { Invocation } from './base/invocation.ts';
import { keepingShapes, keepShape } from './base/shapes.ts';
import type { Dsn } from './config/dsn.ts';
import type { GatewayOptions } from './config/options.ts';
import { parseSettings } from './config/settings.ts';
import { splitWhole } from './dgraph/replies/envelope.ts';
import { graphqlRequest } from './dgraph/request.ts';
import { recordAnswer, startCallSpan } from './dgraph/spans/call-span.ts';
import { Schema } from './graphql/api/schema.ts';
import { analyseDocument } from './graphql/document/document.ts';
import { judge, toOperation } from './graphql/judge.ts';
import { toEnvelope } from './graphql/result.ts';
import { parseSchema } from './graphql/schema/parse.ts';
import { parseBaggage } from './tracing/baggage.ts';
import { SpanEnvelopes } from './tracing/span-envelope.ts';
import { Trace } from './tracing/trace.ts';

const ID = 'a'.repeat(32);
const ORIGIN = 'http://a.invalid';
// Without a DSN, so that nothing is sent even where the gateway is made inside a request.
const ENV = {
  DGRAPH_URL: ORIGIN,
  CORS_ORIGINS: ORIGIN,
  SENTRY_TRACES_SAMPLE_RATE: '1',
  LOG_REQUESTS: 'false',
};
const HEADERS = {
  accept: 'application/json, text/plain',
  baggage: `app.a=a,sentry-trace_id=${ID},sentry-public_key=${ID},sentry-sample_rate=1`,
  'content-length': '1',
  'content-type': 'application/json',
  origin: ORIGIN,
  'sentry-trace': `${ID}-${ID.slice(16)}-1`,
};
const SCHEMA = 'type A { b: String! @id c: [A] }';
const QUERY = 'query A($b: String!) { getA(b: $b) { b c(first: 1) { b } } }';
// With its only field skipped, an operation is answered without Dgraph.
const REQUEST = '{"query":"query A { __typename @skip(if: true) }","variables":{"b":"b"}}';
const REPLY =
  '{"data":{},"extensions":{"tracing":{"duration":1,"execution":{"resolvers":[{"dgraph":[{"label":"query","duration":1}]}]}}}}';

let isDone = false;

/**
 * Runs the steps of a made-up request that need no I/O. V8 compiles a function when it is first called, and
 * Cloudflare allows start-up a second of CPU, but a request as little as 10 ms.
 */
export function rehearse(assemble: (options: GatewayOptions) => Hono): void {
  if (isDone) return;
  isDone = true;
  try {
    keepingShapes(() => {
      rehearseRequest(assemble({ schema: SCHEMA }));
      rehearseCall();
    });
  } catch {
    // What start-up may do differs by compatibility date. Without a rehearsal, only the first request is slower.
  }
}

/** At start-up the runtime makes no bodies. So the request only pretends to have one, and its Response fails. */
function rehearseRequest(gateway: Hono): void {
  const request = new Request(`${ORIGIN}/graphql`, { method: 'POST', headers: HEADERS });
  request.arrayBuffer = async () => toBytes(REQUEST).buffer as ArrayBuffer;
  Promise.resolve(gateway.onError(() => new Response()).fetch(request, ENV)).catch(() => {});
}

/** What a call to Dgraph involves before and after its fetch. */
function rehearseCall(): void {
  const { settings } = parseSettings({ ...ENV, SENTRY_DSN: 'http://a@a.invalid/1' }, false);
  const { BAGGAGE_KEYS, SENTRY_DSN } = settings;
  const schema = new Schema(parseSchema(SCHEMA));
  const verdict = judge(analyseDocument(QUERY, Infinity), { variables: { b: 'b' } }, settings, schema, {});
  const operation = toOperation(verdict, settings);
  const request = graphqlRequest(operation);
  const baggage = parseBaggage(HEADERS.baggage, BAGGAGE_KEYS);
  const decision = { sampled: true, sampleRate: 1, dropReason: undefined, slowMs: 1 };
  const context = {
    ...decision,
    traceId: ID,
    parentSpanId: ID,
    isRandom: true,
    tracestate: undefined,
    baggage,
  };
  const trace = new Trace(context, 'http.server', '', new Invocation());

  const span = startCallSpan(trace.root, request, { url: '', host: '' }, 1);
  trace.headersFor(span);
  const { data, extensions } = splitWhole(toBytes(REPLY), 0);
  recordAnswer(span, trace, request, {
    answeredAt: 0,
    headers: undefined,
    data,
    replyBytes: 0,
    extensions,
    replyErrors: { errors: [] },
  });
  toEnvelope({ errors: [], data });
  span.runDeferred();
  keepShape([operation, request, trace]);
  new SpanEnvelopes({ dsn: SENTRY_DSN as Dsn, release: undefined, environment: '' }).write(
    trace,
    [trace.root, span],
    1,
  );
}
