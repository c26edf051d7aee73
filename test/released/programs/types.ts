// Compiled and never run. apps.ts builds values of the package's types; this reads from them.
import {
  type AuthenticateHook,
  type CacheRule,
  createGateway,
  defineRoute,
  type GatewayOptions,
  type Identity,
  type Route,
  traceRoutes,
} from 'dgraph-edge';
import type { MiddlewareHandler } from 'hono';
import { z } from 'zod';

export const ofIdentity = (
  identity: Identity,
): [string | undefined, Readonly<Record<string, unknown>> | undefined, string | undefined] => [
  identity.subject,
  identity.claims,
  identity.token,
];

export const ofRule = (
  rule: CacheRule,
): [number, number | undefined, number | undefined, boolean | undefined] => [
  rule.ttl,
  rule.staleWhileRevalidate,
  rule.staleIfError,
  rule.shared,
];

export const ofRoute = (route: Route): [string, string, string | undefined, CacheRule | undefined] => [
  route.method,
  route.path,
  route.summary ?? route.graphql ?? route.dql,
  route.cache,
];

export const emptyOptions: GatewayOptions = {};
export const emptyIdentity: Identity = {};
export const hooks: AuthenticateHook[] = [() => null, () => false, () => ({}), async () => undefined];
export const middleware: MiddlewareHandler = traceRoutes(createGateway());
export const worker: ExportedHandler = { fetch: createGateway().fetch };

createGateway({ openApi: { title: '', version: '' }, trustedDocuments: { manifest: {}, mode: 'strict' } });
defineRoute({ method: 'GET', path: '/', graphql: '{ a }', access: async ({ claims }) => claims?.a === 1 });

// Were the types lost, or loosened to `any`, these would be accepted, and so fail the check.
// @ts-expect-error
createGateway({ basePath: 1 });
// @ts-expect-error
createGateway().noSuchMethod();
// @ts-expect-error: DQL must declare its access.
defineRoute({ method: 'GET', path: '/', dql: '{ a }' });
defineRoute({
  method: 'GET',
  path: '/',
  graphql: '{ a }',
  input: z.object({ count: z.int() }),
  // @ts-expect-error: the input's type comes from its schema.
  variables: ({ count }) => ({ text: count.toUpperCase() }),
});
