import {
  type CloudflareClient,
  type Span,
  setAsyncLocalStorageAsyncContextStrategy,
  startInactiveSpan,
  withActiveSpan,
  withIsolationScope,
  withScope,
} from '@sentry/cloudflare';
import type { Hono, MiddlewareHandler, Next } from 'hono';
import { matchedRoutes } from 'hono/route';
import { GatewayError } from '../base/errors.ts';
import { featureFlags } from '../tracing/baggage.ts';
import { contextTags } from '../tracing/event.ts';
import { openSdk } from '../tracing/sdk.ts';
import { SEND_TIMEOUT_MS } from '../tracing/sender.ts';
import type { Tracer } from '../tracing/tracer.ts';
import { Exchange } from './http/exchange.ts';
import { partsOf } from './http/routing.ts';
import { mountingOf } from './mounting.ts';

// The SDK holds its active span weakly, and would lose a route's parent to the garbage collector.
const twins = new WeakMap<CloudflareClient, Span>();

/**
 * Middleware for an app that mounts the gateway. The app's own routes continue the caller's trace under the
 * gateway's settings and caps, and what they send through the Sentry SDK joins it.
 *
 * @example
 * const gateway = createGateway();
 * const app = new Hono().use(traceRoutes(gateway)).route('/db', gateway);
 */
export function traceRoutes(gateway: Hono): MiddlewareHandler {
  const { partsFor, endpoints } = mountingOf(gateway, 'traceRoutes');
  setAsyncLocalStorageAsyncContextStrategy();

  return async (c, next) => {
    // Middleware has the method ALL and the pattern of its `use`, which would say nothing about the request.
    const route = matchedRoutes(c).find(({ method, path }) => method !== 'ALL' || !path.endsWith('*'));
    if (route && endpoints.has(route.handler)) return next();

    const { reporter } = await partsOf(c, partsFor);
    const exchange = new Exchange(c, reporter, route?.path);
    try {
      await runInTrace(exchange, reporter.tracer, next);
    } finally {
      const { error, res } = c;
      if (error && res.status >= 500) exchange.trace.record(GatewayError.from(error));
      if (res.status !== 101) {
        for (const [name, value] of Object.entries(exchange.traceHeaders())) c.header(name, value);
      }
      exchange.finish(res.status);
    }
  };
}

async function runInTrace(exchange: Exchange, { exporter }: Tracer, next: Next): Promise<void> {
  const { trace } = exchange;
  if (!exporter) return next();

  const { client, scope } = openSdk(exporter.project, trace, (parcel) => {
    const sending = exporter.sender.send(parcel, exchange.invocation);
    exchange.keepAlive(sending);
    return sending;
  });
  scope.setTags(contextTags(trace)).setTransactionName(trace.root.name);
  const flags = featureFlags(trace.context.baggage);
  if (flags.length > 0) scope.setContext('flags', { values: flags });

  await withIsolationScope(async (isolation) => {
    await withScope(scope, async () => {
      // The SDK's spans need a parent of its own kind. This one only lends its id to the root span, which is
      // sent in its place, so the client is told not to wait for it.
      const twin = startInactiveSpan({ name: trace.root.name, op: trace.root.op });
      trace.root.id = twin.spanContext().spanId;
      client.emit('spanEnd', twin);
      twins.set(client, twin);
      await withActiveSpan(twin, next);
      exchange.keepAlive(Promise.resolve(client.flush(SEND_TIMEOUT_MS)));
      // No flush follows the spans of work that outlives the reply.
      client.on('afterSpanEnd', () => client.emit('flush'));
    });
    trace.userId = isolation.getUser()?.id?.toString();
  });
}
