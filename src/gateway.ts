import { Hono } from 'hono';
import { declaration } from './base/declaration.ts';
import { checkOptionNames, type GatewayOptions } from './config/options.ts';
import { admitted, rateLimitedByAddress } from './pipeline/admit.ts';
import { runtimeProvider } from './runtime.ts';
import { graphqlOverHttp } from './transports/graphql/endpoint.ts';
import { health, ready } from './transports/health.ts';
import { type Endpoint, serve } from './transports/http/serve.ts';
import { registerMounting } from './transports/mounting.ts';
import { addNamedRoutes } from './transports/routes/endpoints.ts';
import { tunnel } from './transports/tunnel.ts';
import { orWebSocket } from './transports/websocket/upgrade.ts';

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
