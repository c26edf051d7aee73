import { toBytes } from './base/bytes.ts';
import { Invocation } from './base/invocation.ts';
import { parseCallerJson } from './base/json.ts';
import { withThrowawayIds } from './base/random.ts';
import type { Dsn } from './config/dsn.ts';
import { parseSettings, type Settings, settingsIn } from './config/settings.ts';
import { splitWhole } from './dgraph/envelope.ts';
import { recordAnswer, startCallSpan } from './dgraph/spans.ts';
import { checkOperation } from './graphql/check.ts';
import { analyseDocument } from './graphql/document.ts';
import type { Operation } from './graphql/operation.ts';
import { toEnvelope } from './graphql/result.ts';
import { GuessedSchema } from './graphql/schema/guessed.ts';
import { KnownSchema } from './graphql/schema/known.ts';
import { parseSchema } from './graphql/schema/parse.ts';
import { parseBaggage } from './tracing/baggage.ts';
import { readParent } from './tracing/parent.ts';
import { checkSamplingContext } from './tracing/sampling-context.ts';
import { SpanEnvelopes } from './tracing/span-envelope.ts';
import { Trace } from './tracing/trace.ts';
import { parseParams } from './transports/graphql/params.ts';
import { chooserOf } from './transports/http/negotiation.ts';

const ID = 'a'.repeat(32);
const ENV = {
  DGRAPH_URL: 'http://a.invalid',
  SENTRY_DSN: 'http://a@a.invalid/1',
  CORS_ORIGINS: 'http://a.invalid',
};
const SCHEMA = 'type A { b: String! @id c: [A] }';
const REQUEST =
  '{"query":"query A($b: String!) { getA(b: $b) { b c(first: 1) { b } } }","variables":{"b":"b"}}';
const REPLY =
  '{"data":{},"extensions":{"tracing":{"duration":1,"execution":{"resolvers":[{"dgraph":[{"label":"query","duration":1}]}]}}}}';

let isDone = false;

/**
 * Runs the steps of a made-up request that need no I/O. V8 compiles a function when it is first called, and
 * Cloudflare allows start-up a second of CPU, but a request as little as 10 ms.
 */
export function rehearse(buildParts: (texts: Record<string, string>) => unknown): void {
  if (isDone) return;
  isDone = true;
  const texts = settingsIn(ENV);
  buildParts(texts);
  const { settings } = parseSettings(texts, false);
  chooserOf(['application/json'])('application/json, text/plain');
  const params = parseParams(parseCallerJson(REQUEST, 'The rehearsal'));
  const schema = new KnownSchema(parseSchema(SCHEMA), new GuessedSchema([]));
  const operation = checkOperation(
    analyseDocument(params.query as string, Infinity),
    params,
    settings,
    schema,
    {},
  );
  withThrowawayIds(() => rehearseTrace(operation, settings));
}

function rehearseTrace(operation: Operation, { BAGGAGE_KEYS, SENTRY_DSN }: Settings): void {
  const baggage = parseBaggage(
    `app.a=a,sentry-trace_id=${ID},sentry-public_key=${ID},sentry-sample_rate=1`,
    BAGGAGE_KEYS,
  );
  checkSamplingContext(baggage.sampling, ID);
  const parentSpanId = readParent({ get: () => `${ID}-${ID.slice(16)}-1` })?.spanId;
  const decision = { sampled: true, sampleRate: 1, dropReason: undefined, slowMs: 1 };
  const context = { ...decision, traceId: ID, parentSpanId, isRandom: true, tracestate: undefined, baggage };
  const trace = new Trace(context, 'http.server', '', new Invocation());

  const span = startCallSpan(trace.root, operation, { url: '', host: '' }, 1);
  trace.headersFor(span);
  const { data, extensions } = splitWhole(toBytes(REPLY), 0);
  recordAnswer(span, trace, operation, {
    answeredAt: 0,
    headers: undefined,
    data,
    streamedBytes: 0,
    extensions,
    replyErrors: { errors: [] },
  });
  toEnvelope({ errors: [], data });
  span.runDeferred();
  new SpanEnvelopes({ dsn: SENTRY_DSN as Dsn, release: undefined, environment: '' }).write(
    trace,
    [trace.root, span],
    1,
  );
}
