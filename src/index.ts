export { hasClaim } from './auth/claims.ts';
export type { CacheRule } from './config/cache-rule.ts';
export type { AuthenticateHook, Identity } from './config/identity.ts';
export type { GatewayOptions } from './config/options.ts';
export { defineRoute, type Route } from './config/route.ts';
export type { Rules } from './config/rules.ts';
export { createGateway } from './gateway.ts';
export { traceRoutes } from './transports/trace-routes.ts';
