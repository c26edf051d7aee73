import type { $ZodObject, output } from 'zod/v4/core';
import type { CacheRule } from './cache-rule.ts';
import type { Identity } from './identity.ts';

/** Who may call a route. A function sees verified callers only, and anything but `true` is a 403. */
export type Access = 'public' | 'authenticated' | ((caller: Identity) => boolean | Promise<boolean>);

interface RouteBase<Input extends $ZodObject> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** A Hono path, such as `/api/books/:id`. */
  path: string;
  /** For the OpenAPI description. */
  summary?: string;
  /** A zod object. Its fields come from the path, the query string and the body. */
  input?: Input;
  /** Makes the variables from the checked input. By default each field is the variable of the same name. */
  variables?(input: output<Input>): Record<string, unknown>;
  /** Binds variables to claims of the verified caller, as in `{ owner: 'sub' }`. An array is a nested claim's path. */
  claims?: Record<string, string | readonly string[]>;
  cache?: CacheRule;
}

interface GraphqlRoute<Input extends $ZodObject> extends RouteBase<Input> {
  graphql: string;
  dql?: never;
  /** Defaults to `public`, which leaves the decision to Dgraph's `@auth` rules. */
  access?: Access;
  bestEffort?: never;
}

interface DqlRoute<Input extends $ZodObject> extends RouteBase<Input> {
  dql: string;
  graphql?: never;
  /** Required, because DQL bypasses `@auth`. */
  access: Access;
  /** Lets Dgraph answer from a slightly older snapshot, which is faster. */
  bestEffort?: boolean;
}

export type Route<Input extends $ZodObject = $ZodObject> = GraphqlRoute<Input> | DqlRoute<Input>;

/** Declares a named route, and infers the type of its input from the schema. */
export function defineRoute<Input extends $ZodObject>(route: Route<Input>): Route {
  return route as Route;
}

/** Also takes a route as `check` learns it, with `true` in place of a function. */
export function needsCredentials({
  access = 'public',
  claims = {},
}: {
  access?: unknown;
  claims?: object;
}): boolean {
  return access !== 'public' || Object.keys(claims).length > 0;
}
