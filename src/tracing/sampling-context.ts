/** Sentry's dynamic sampling context. https://develop.sentry.dev/sdk/telemetry/traces/dynamic-sampling-context/ */
export type SamplingContext = Record<string, string>;

/** Sentry counts a span `1 / rate` times, so this bounds what one request can add to a chart. */
export const MIN_RATE = 0.001;

const HEX_32 = /^[0-9a-f]{32}$/i;

/**
 * What is sound in the context that came with a trace. Sentry rejects an envelope's spans if a single field
 * doesn't parse. Without a `public_key`, the result needs the gateway's own fields.
 */
export function checkSamplingContext(offered: SamplingContext, traceId: string): SamplingContext {
  const context: SamplingContext = {};
  if (offered.trace_id !== traceId) return context;
  for (const key in offered) {
    const value = checkField(key, offered[key]);
    if (value) context[key] = value;
  }
  return context;
}

function checkField(key: string, value = ''): string | undefined {
  if (key === 'public_key' || key === 'replay_id') return HEX_32.test(value) ? value : undefined;
  // Written anew, because Sentry reads a JSON number and JavaScript reads more.
  if (key === 'sample_rate')
    return +value > 0 && +value <= 1 ? String(Math.max(+value, MIN_RATE)) : undefined;
  if (key === 'sample_rand') return /^0(\.\d+)?$/.test(value) ? value : undefined;
  return value;
}
