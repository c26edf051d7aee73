import { encodedAsAsked } from './encoding.ts';

const EXTENSIONS = new TextEncoder().encode(',"extensions":');
const decoder = new TextDecoder();

/** The limit: the least that the job takes. It has no router, check, deadline or log, and no bound on memory. */
export default {
  async fetch(request, env, context) {
    const start = Date.now() / 1000;
    const { query, operationName, variables } = await request.json();
    const response = await fetch(`${env.DGRAPH_URL}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query, operationName, variables }),
    });
    const bytes = await response.bytes();
    let comma = bytes.length;
    do comma = bytes.lastIndexOf(EXTENSIONS[0], comma - 1);
    while (comma > 0 && !EXTENSIONS.every((byte, index) => bytes[comma + index] === byte));

    const [traceId, , sampled] = request.headers.get('sentry-trace').split('-');
    if (sampled === '1') {
      const { tracing } = JSON.parse(decoder.decode(bytes.subarray(comma + EXTENSIONS.length, -1)));
      context.waitUntil(sendSpans(env.SENTRY_DSN, traceId, start, tracing.duration / 1e9));
    }
    bytes[comma] = 0x7d;
    return encodedAsAsked(request, new Response(bytes.subarray(0, comma + 1)));
  },
};

async function sendSpans(dsn, traceId, start, seconds) {
  const items = ['request', 'call', 'field', 'phase'].map((name, index) => ({
    name,
    trace_id: traceId,
    span_id: `${traceId.slice(0, 15)}${index}`,
    is_segment: index === 0,
    start_timestamp: start,
    end_timestamp: start + seconds,
  }));
  const body = `{}\n{"type":"span"}\n${JSON.stringify({ items })}`;
  await (await fetch(dsn.replace(/\w+@/, ''), { method: 'POST', body })).arrayBuffer();
}
