import { declaration } from '../../base/declaration.ts';
import type { GatewayOptions } from '../../config/options.ts';
import type { Admission } from '../../pipeline/admit.ts';
import type { Endpoint } from '../http/routing.ts';
import type { Respond } from '../http/server.ts';
import { compileRoute } from './compile.ts';
import { describeRoutes } from './openapi.ts';
import type { RouteResponder } from './respond.ts';

const OPEN_API_PATH = '/openapi.json';

interface RouteParts {
  admission: Admission;
  routes: RouteResponder;
}

/** Adds the named routes, and their description if it is switched on, to the gateway's own endpoints. */
export function addNamedRoutes<Parts extends RouteParts>(
  endpoints: Map<string, Endpoint<Parts>>,
  { routes = [], openApi }: GatewayOptions,
): void {
  if (openApi) {
    let description: object | undefined;
    const describe =
      ({ admission }: Parts): Respond =>
      async (exchange) => {
        await admission.admit(exchange);
        description ??= describeRoutes(routes, openApi);
        // Only the request shows where the gateway is mounted.
        const servers = [{ url: exchange.url.pathname.slice(0, -OPEN_API_PATH.length) || '/' }];
        return { status: 200, body: JSON.stringify({ ...description, servers }) };
      };
    endpoints.set(OPEN_API_PATH, { methods: { GET: describe } });
  }

  const reserved = new Set([...endpoints.keys(), '/graphql']);
  const pathsByPattern = new Map<string, string>();
  for (const route of routes) {
    const { method, path } = route;
    declaration(`The route ${method} ${path}`, () => {
      const respondWith = compileRoute(route);
      if (reserved.has(path)) throw new TypeError("its path is one of the gateway's own");
      const pattern = path.replace(/\/:\w+/g, '/:');
      const twin = pathsByPattern.get(pattern) ?? path;
      if (twin !== path)
        throw new TypeError(`it matches the same requests as ${twin}; name the parameters alike`);
      pathsByPattern.set(pattern, path);

      const endpoint = endpoints.get(path) ?? { methods: {} };
      if (method in endpoint.methods) throw new TypeError('it is declared twice');
      endpoint.methods[method] = (parts) => respondWith(parts.routes);
      endpoints.set(path, endpoint);
    });
  }
}
