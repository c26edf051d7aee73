import {
  type CloudflareClient,
  type Span as SdkSpan,
  startInactiveSpan,
  withActiveSpan,
  withIsolationScope,
  withScope,
} from '@sentry/cloudflare';
import { featureFlags } from './baggage.ts';
import { contextTags } from './event.ts';
import type { Exporter } from './exporter.ts';
import { outsideHandler } from './running.ts';
import { openSdk } from './sdk.ts';
import { SEND_TIMEOUT_MS } from './sender.ts';
import type { Span } from './span.ts';
import type { Trace } from './trace.ts';

// The SDK holds its active span weakly, and would lose a parent to the garbage collector.
const twins = new WeakMap<CloudflareClient, SdkSpan>();

export interface Host {
  trace: Trace;
  /** Like `waitUntil`, for work that the trace must not wait for. */
  keepAlive(work: Promise<unknown>): void;
}

/** Runs the app's code so that what it sends through Sentry's SDK joins the trace, below a span without children yet. */
export async function runUnder<Value>(
  span: Span,
  host: Host,
  exporter: Exporter | undefined,
  work: () => Promise<Value>,
): Promise<Value> {
  if (!exporter) return work();
  const { trace } = host;
  const { client, scope } = openSdk(exporter.project, trace, (parcel) => {
    const sending = outsideHandler(() => exporter.sender.send(parcel, trace.invocation));
    host.keepAlive(sending);
    return sending;
  });
  scope.setTags(contextTags(trace)).setTransactionName(trace.root.name);
  const flags = featureFlags(trace.context.baggage);
  if (flags.length > 0) scope.setContext('flags', { values: flags });

  return withIsolationScope((isolation) =>
    withScope(scope, async () => {
      // The SDK's spans need a parent of its own kind. This one only lends its id to ours, which is sent in its
      // place, so the client is told not to wait for it.
      const twin = startInactiveSpan({ name: trace.root.name, op: trace.root.op });
      span.id = twin.spanContext().spanId;
      client.emit('spanEnd', twin);
      twins.set(client, twin);
      try {
        return await withActiveSpan(twin, work);
      } finally {
        host.keepAlive(Promise.resolve(client.flush(SEND_TIMEOUT_MS)));
        // No flush follows the spans of work that outlives the reply.
        client.on('afterSpanEnd', () => client.emit('flush'));
        trace.userId = isolation.getUser()?.id?.toString() ?? trace.userId;
      }
    }),
  );
}
