import { CloudflareClient, getActiveSpan, Scope, spanToBaggageHeader } from '@sentry/cloudflare';
import {
  createStackParser,
  type Envelope,
  envelopeItemTypeToDataCategory,
  type StackLineParser,
  serializeEnvelope,
} from 'sentry-helpers';
import { nodeStackLineParser } from 'sentry-helpers/server';
import { parseBaggage } from './baggage.ts';
import type { Parent } from './parent.ts';
import type { Project } from './project.ts';
import type { SamplingContext } from './sampling-context.ts';
import { userOf } from './scrubber.ts';
import type { Parcel } from './sender.ts';
import type { Trace } from './trace.ts';

const SAMPLED = 1;

/**
 * An SDK client for one request, and a scope in its trace. The client has no default integrations and never sees
 * the request, so it can't collect a body, a header or a query string.
 */
export function openSdk(
  { dsn, release, environment }: Project,
  { context, userId }: Trace,
  send: (parcel: Parcel) => Promise<void>,
): { client: CloudflareClient; scope: Scope } {
  const sending: Promise<void>[] = [];
  const client = new CloudflareClient({
    dsn: dsn.text,
    release,
    environment,
    // Sampling is decided before the SDK is involved.
    tracesSampleRate: 1,
    dataCollection: { userInfo: false },
    // Otherwise Sentry takes the user's address from the connection, to which Cloudflare adds the visitor's.
    _metadata: { sdk: { settings: { infer_ip: 'never' } } },
    integrations: [],
    stackParser: createStackParser(workerStackLineParser()),
    transport: () => ({
      async send(envelope) {
        sending.push(send(toParcel(envelope)));
        return {};
      },
      flush: () => Promise.all(sending.splice(0)).then(() => true),
    }),
  });
  client.init();

  const scope = new Scope();
  scope.setClient(client);
  scope.setPropagationContext({
    traceId: context.traceId,
    parentSpanId: context.parentSpanId,
    sampled: context.sampled,
    sampleRand: Number(context.baggage.sampling.sample_rand ?? 0),
    dsc: context.baggage.sampling,
  });
  if (userId !== undefined) scope.setUser(userOf(userId));
  return { client, scope };
}

/** The span that is open in the SDK, if the Worker that we are mounted in uses it. */
export function activeSdkSpan(): { parent: Parent; sampling: SamplingContext } | undefined {
  const span = getActiveSpan();
  if (!span) return undefined;
  const { traceId, spanId, traceFlags } = span.spanContext();
  return {
    parent: { traceId, spanId, sampled: traceFlags === SAMPLED },
    sampling: parseBaggage(spanToBaggageHeader(span) ?? null, []).sampling,
  };
}

/** The first item is what the envelope is about. Any others are its attachments. */
function toParcel(envelope: Envelope): Parcel {
  const { type = 'event', item_count: count } = envelope[1][0]?.[0] ?? {};
  return {
    body: serializeEnvelope(envelope),
    category: envelopeItemTypeToDataCategory(type),
    quantity: typeof count === 'number' ? count : 1,
  };
}

/** workerd names a module without a path, which Node's parser takes for a built-in. */
function workerStackLineParser(): StackLineParser {
  const [priority, parseLine] = nodeStackLineParser();
  return [
    priority,
    (line) => {
      const frame = parseLine(line);
      if (!frame?.filename) return frame;
      return { ...frame, abs_path: frame.filename.replace(/^\/?/, '/'), in_app: true };
    },
  ];
}
