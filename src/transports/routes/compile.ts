import { checkCacheRule } from '../../config/cache-rule.ts';
import type { Route } from '../../config/route.ts';
import { fieldsOf } from '../../config/zod-values.ts';
import type { Respond } from '../http/server.ts';
import { compileGraphql, type RouteDocument } from './document.ts';
import { compileDql } from './dql.ts';
import { type RouteResponder, SERVE, type ServedRoute } from './respond.ts';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
export const ROUTE_KEYS = [
  'method',
  'path',
  'summary',
  'input',
  'variables',
  'claims',
  'cache',
  'graphql',
  'dql',
  'handler',
  'access',
  'authenticate',
  'bestEffort',
];

/** Finds at start-up whatever would otherwise fail, or silently do harm, at a route's first request. */
export function compileRoute(route: Route): (responder: RouteResponder) => Respond {
  const { method, path, graphql, dql, handler, access, cache, bestEffort = false, input } = route;
  const unknown = Object.keys(route).find((key) => !ROUTE_KEYS.includes(key));
  demand(!unknown, `a route has no option "${unknown}"`);
  demand(METHODS.includes(method), `its method must be one of ${METHODS.join(', ')}`);
  demand(typeof path === 'string' && /^\/\S*$/.test(path), 'its path must start with / and have no spaces');
  const kinds = [typeof graphql === 'string', typeof dql === 'string', typeof handler === 'function'];
  demand(kinds.filter(Boolean).length === 1, 'it needs either graphql or dql, or else a handler');
  demand(!input || input._zod?.def.type === 'object', 'its input must be a zod object');
  demand(dql === undefined || access !== undefined, 'DQL bypasses @auth, so it must declare its access');
  demand(
    typeof access === 'function' || [undefined, 'public', 'authenticated'].includes(access),
    'its access must be "public", "authenticated" or a function',
  );
  demand(!bestEffort || dql !== undefined, 'only DQL can be bestEffort');
  demand(
    route.authenticate !== false || (handler !== undefined && access === 'public'),
    'only a public route with a handler can have authenticate: false',
  );
  demand([undefined, true, false].includes(route.authenticate), 'its authenticate must be true or false');
  const fields = Object.keys(fieldsOf(input));
  for (const name of pathParametersOf(path))
    demand(fields.includes(name), `its input has no field for :${name}`);

  if (route.handler) {
    demand(access !== undefined, 'a handler can do anything, so it must declare its access');
    for (const key of ['cache', 'claims', 'variables'] as const)
      demand(route[key] === undefined, `a route with a handler takes no ${key}`);
    demand(SERVE in route, 'a route with a handler must be made by defineRoute');
    return (responder) => (exchange) => responder.runHandler(route as ServedRoute, exchange);
  }

  const label = `${method} ${path}`;
  const document =
    dql === undefined ? compileGraphql(graphql as string, label) : compileDql(dql, label, bestEffort);
  demand(!document.isMutation || method !== 'GET', 'a mutation cannot be served by GET');
  if (cache) {
    checkCacheRule(cache);
    demand(!document.isMutation, 'a mutation cannot be cached');
    demand(!bestEffort, 'a bestEffort answer may predate a mutation, so it cannot be cached');
  }
  checkVariables(route, fields, document);
  return (responder) => (exchange) => responder.runDocument(route, document, exchange);
}

/** The parameters of a Hono path. */
export function pathParametersOf(path: string): string[] {
  return [...path.matchAll(/\/:(\w+)/g)].map(([, name = '']) => name);
}

function checkVariables(
  { claims = {}, variables }: Route,
  fields: string[],
  { declared }: RouteDocument,
): void {
  for (const name of Object.keys(claims)) {
    demand(declared.has(name), `its document has no variable $${name} to bind to a claim`);
    demand(!fields.includes(name), `${name} is bound to a claim, so it cannot be input too`);
  }
  // What a function returns is known only when it runs.
  if (variables) return;
  for (const name of fields)
    demand(declared.has(name), `its document has no variable for the input field ${name}`);
  for (const [name, { isRequired }] of declared) {
    demand(!isRequired || fields.includes(name) || name in claims, `nothing supplies the variable $${name}`);
  }
}

function demand(holds: boolean, problem: string): void {
  if (!holds) throw new TypeError(problem);
}
