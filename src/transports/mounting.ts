import type { Hono } from 'hono';
import type { PerEnv } from '../config/per-settings.ts';
import type { HandlerParts } from '../pipeline/handlers/run.ts';
import type { Server } from './http/server.ts';
import type { Reporter } from './reporter.ts';

/** The parts of a gateway that serve what doesn't come through its own routes. */
interface SharedParts {
  reporter: Reporter;
  forHandlers: HandlerParts;
  server: Server;
}

/** It is kept here so that the gateway itself is a plain Hono app. */
interface Mounting {
  partsFor: PerEnv<SharedParts>;
  endpoints: ReadonlySet<unknown>;
}

const mountings = new WeakMap<Hono, Mounting>();

export function registerMounting(gateway: Hono, partsFor: Mounting['partsFor']): Hono {
  mountings.set(gateway, { partsFor, endpoints: new Set(gateway.routes.map(({ handler }) => handler)) });
  return gateway;
}

/** `user` names the function that was given the gateway. */
export function mountingOf(gateway: Hono, user: string): Mounting {
  const mounting = mountings.get(gateway);
  if (!mounting) throw new TypeError(`${user} needs the app that createGateway returned.`);
  return mounting;
}
