import { Hono } from 'hono';
import { admitted, rateLimitedByAddress } from './auth/admit.ts';
import { declaration } from './declaration.ts';
import { graphqlOverHttp } from './graphql/endpoint.ts';
import { health, ready } from './http/health.ts';
import { registerMounting } from './http/mounting.ts';
import { type Endpoint, serve } from './http/pipeline.ts';
import { checkOptionNames, type GatewayOptions } from './options.ts';
import { addNamedRoutes } from './routes/endpoints.ts';
import { runtimeProvider } from './runtime.ts';
import { orWebSocket } from './subscriptions/upgrade.ts';
import { tunnel } from './tracing/tunnel.ts';

/**
 * Makes the gateway: a Hono app to export as a Worker, or to mount in another app with `route()`.
 * A faulty option throws here, at start-up.
 *
 * @example
 * export default createGateway();
 */
export function createGateway(options: GatewayOptions = {}): Hono {
  checkOptionNames(options);
  const runtimeFor = runtimeProvider(options);

  // `serve` gives each endpoint a request id, a trace and CORS; `admitted` adds authentication and the rate limit.
  const graphql = admitted(graphqlOverHttp);
  const endpoints = new Map<string, Endpoint>([
    ['/health', { methods: { GET: health } }],
    ['/ready', { methods: { GET: ready } }],
    ['/tunnel', { methods: { POST: rateLimitedByAddress(tunnel) }, canSample: false }],
  ]);
  if (options.graphql !== false)
    endpoints.set('/graphql', { methods: { GET: orWebSocket(graphql), POST: graphql } });
  addNamedRoutes(endpoints, options);

  const app = new Hono().basePath(options.basePath ?? '/');
  for (const [path, endpoint] of endpoints)
    declaration(`The route ${path}`, () => app.all(path, serve(runtimeFor, endpoint)));
  app.notFound(serve(runtimeFor));
  return registerMounting(app, runtimeFor);
}
