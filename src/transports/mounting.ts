import type { Context, Hono } from 'hono';
import type { Reporter } from './reporter.ts';

/** What `traceRoutes` needs of a gateway. It is kept here so that the gateway itself is a plain Hono app. */
interface Mounting {
  reporterFor(context: Context): Promise<Reporter>;
  handlers: ReadonlySet<unknown>;
}

const mountings = new WeakMap<Hono, Mounting>();

export function registerMounting(gateway: Hono, reporterFor: Mounting['reporterFor']): Hono {
  mountings.set(gateway, { reporterFor, handlers: new Set(gateway.routes.map(({ handler }) => handler)) });
  return gateway;
}

export function mountingOf(gateway: Hono): Mounting {
  const mounting = mountings.get(gateway);
  if (!mounting) throw new TypeError('traceRoutes needs the app that createGateway returned.');
  return mounting;
}
