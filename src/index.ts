export type { AuthenticateHook, Identity } from './auth/caller.ts';
export type { CacheRule } from './cache/rule.ts';
export { createGateway } from './gateway.ts';
export type { GatewayOptions } from './options.ts';
export { defineRoute, type Route } from './routes/route.ts';
export { traceRoutes } from './tracing/trace-routes.ts';
