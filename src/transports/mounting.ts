import type { Hono } from 'hono';
import type { Runtime } from '../runtime.ts';

/** What `traceRoutes` needs of a gateway. It is kept here so that the gateway itself is a plain Hono app. */
interface Mounting {
  runtimeFor(env: unknown): Runtime;
  handlers: ReadonlySet<unknown>;
}

const mountings = new WeakMap<Hono, Mounting>();

export function registerMounting(gateway: Hono, runtimeFor: Mounting['runtimeFor']): Hono {
  mountings.set(gateway, { runtimeFor, handlers: new Set(gateway.routes.map(({ handler }) => handler)) });
  return gateway;
}

export function mountingOf(gateway: Hono): Mounting {
  const mounting = mountings.get(gateway);
  if (!mounting) throw new TypeError('traceRoutes needs the app that createGateway returned.');
  return mounting;
}
