import { SDK_VERSION } from '@sentry/cloudflare';
import { featureFlags } from './baggage.ts';
import { isLocalInbox, type Project } from './project.ts';
import { userOf } from './scrubber.ts';
import type { Attributes, Span } from './span.ts';
import type { Trace } from './trace.ts';

/** Sentry drops an envelope that has more. */
export const MAX_SPANS_PER_ENVELOPE = 1000;

const MAX_FLAGS_PER_SPAN = 10;
const MAX_MESSAGE_LENGTH = 2000;
const SDK = { name: 'sentry.javascript.cloudflare', version: SDK_VERSION };
const SDK_JSON = JSON.stringify(SDK);
const SEGMENT_ATTRIBUTES = members({
  'sentry.segment.name.source': 'route',
  'sentry.sdk.integrations': ['SpanStreaming'],
});

/**
 * Writes the envelope that the SDK would write for a trace's spans, at a fraction of its cost.
 * https://develop.sentry.dev/sdk/telemetry/spans/span-protocol/
 */
export class SpanEnvelopes {
  readonly #projectAttributes: string;
  readonly #showsMessages: boolean;

  constructor({ dsn, release, environment }: Project) {
    this.#showsMessages = isLocalInbox(dsn);
    this.#projectAttributes = members({
      'sentry.trace_lifecycle': 'stream',
      'sentry.sdk.name': SDK.name,
      'sentry.sdk.version': SDK.version,
      'sentry.release': release,
      'sentry.environment': environment,
    });
  }

  /** Sentry counts each span `1 / rate` times. */
  write(trace: Trace, spans: Span[], rate: number): string {
    const { root, userId, context } = trace;
    const { sampling } = context.baggage;
    const user = userId === undefined ? undefined : userOf(userId);
    const shared =
      this.#projectAttributes +
      member('sentry.segment.name', root.name) +
      member('sentry.segment.id', root.id) +
      member('sentry.client_sample_rate', rate) +
      member('sentry.replay_id', sampling.replay_id) +
      member('user.id', user?.id) +
      member('user.name', user?.username);
    let items = '';
    for (const span of spans) items += `${items && ','}${this.#writeSpan(trace, span, shared)}`;

    const isAsSampled = context.sampled && rate === context.sampleRate;
    const header = isAsSampled ? sampling : { ...sampling, sampled: 'true', sample_rate: String(rate) };
    return (
      `{"sent_at":"${new Date().toISOString()}","trace":${JSON.stringify(header)},"sdk":${SDK_JSON}}\n` +
      `{"type":"span","item_count":${spans.length},"content_type":"application/vnd.sentry.items.span.v2+json"}\n` +
      `{"version":2,"items":[${items}]}`
    );
  }

  #writeSpan(trace: Trace, span: Span, shared: string): string {
    const { id, parentId, start, end = start, errorStatus } = span;
    const isSegment = span === trace.root;
    const isError = errorStatus !== undefined && errorStatus !== 'cancelled';
    let attributes = members(conventionsFor(span.op)).slice(','.length) + shared + members(span.attributes);
    if (isSegment) attributes += segmentAttributes(trace);
    if (isError) attributes += member('sentry.status.message', errorStatus);
    if (this.#showsMessages)
      attributes += member('error.message', span.message?.slice(0, MAX_MESSAGE_LENGTH));
    return (
      `{"name":${quote(span.name)},"span_id":"${id}","trace_id":"${trace.id}",` +
      (parentId ? `"parent_span_id":"${parentId}",` : '') +
      `"start_timestamp":${start / 1000},"end_timestamp":${end / 1000},"is_segment":${isSegment},` +
      `"status":"${isError ? 'error' : 'ok'}","attributes":{${attributes}}}`
    );
  }
}

function conventionsFor(op: string): Attributes {
  const [category] = op.split('.');
  // By their op, Sentry would count the parts of a call as database calls of their own.
  const isInsideDgraph = op.startsWith('db.dgraph.');
  const isCall = op === 'http.client' || category === 'cache' || (category === 'db' && !isInsideDgraph);
  return {
    'sentry.op': op,
    'sentry.origin': `auto.${category}.dgraph_edge`,
    'sentry.kind': op.endsWith('.server') ? 'server' : isCall ? 'client' : 'internal',
    'sentry.category': isInsideDgraph ? 'dgraph' : undefined,
  };
}

function segmentAttributes({ context: { baggage }, tags }: Trace): string {
  let text = SEGMENT_ATTRIBUTES + members(tags);
  if (baggage.entries.size === 0) return text;
  for (const [key, value] of baggage.entries) text += member(`baggage.${key}`, value);
  for (const { flag, result } of featureFlags(baggage).slice(0, MAX_FLAGS_PER_SPAN))
    text += member(`flag.evaluation.${flag}`, result);
  return text;
}

function members(attributes: Attributes): string {
  let text = '';
  for (const key in attributes) text += member(key, attributes[key]);
  return text;
}

/** One attribute, after a comma. A key is the gateway's own or a baggage key, and neither needs escaping. */
function member(key: string, value: Attributes[string]): string {
  if (value === undefined) return '';
  if (typeof value === 'string') return `,"${key}":{"value":${quote(value)},"type":"string"}`;
  if (typeof value === 'boolean') return `,"${key}":{"value":${value},"type":"boolean"}`;
  if (typeof value !== 'number') return `,"${key}":{"value":${JSON.stringify(value)},"type":"array"}`;
  if (!Number.isFinite(value)) return '';
  return `,"${key}":{"value":${value},"type":"${Number.isInteger(value) ? 'integer' : 'double'}"}`;
}

/** Sentry's parser refuses half a surrogate pair, which cutting a text to length can leave. */
function quote(text: string): string {
  return JSON.stringify(text.toWellFormed());
}
