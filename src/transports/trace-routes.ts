import { setAsyncLocalStorageAsyncContextStrategy } from '@sentry/cloudflare';
import type { Hono, MiddlewareHandler } from 'hono';
import { matchedRoutes } from 'hono/route';
import { GatewayError } from '../base/errors.ts';
import { runUnder } from '../tracing/sdk-scope.ts';
import { Exchange } from './http/exchange.ts';
import { partsOf } from './http/routing.ts';
import { mountingOf } from './mounting.ts';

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
      await runUnder(exchange.trace.root, exchange, reporter.tracer.exporter, next);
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
