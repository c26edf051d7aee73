import { createGatewayRuntime } from '@graphql-hive/gateway-runtime';
import http from '@graphql-mesh/transport-http';
import { withSentry } from '@sentry/cloudflare';
import { encodedAsAsked } from './encoding.ts';

// The part of Dgraph's generated schema that the benchmark's query uses.
const schema = `
  scalar Int64
  type Query { getConstellation(name: String): Constellation }
  type Constellation { name: String!, stars: [Star] }
  type Star { name: String!, magnitude: Float, distanceKm: Int64 }
`;

let gateway: ReturnType<typeof createGatewayRuntime> | undefined;

export default withSentry(() => ({}), {
  async fetch(request, env, context) {
    gateway ??= createGatewayRuntime({
      proxy: { endpoint: `${env.DGRAPH_URL}/graphql` },
      schema,
      transports: { http },
      cors: { origin: [env.CORS_ORIGINS], credentials: true },
    });
    // Hive fails on the context as the SDK wraps it.
    const response = await gateway.fetch(request, env, { waitUntil: (work) => context.waitUntil(work) });
    return encodedAsAsked(request, response);
  },
});
