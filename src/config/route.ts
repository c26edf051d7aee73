import type { $ZodObject, output } from 'zod/v4/core';
import type { CacheRule } from './cache-rule.ts';
import type { HandlerTools } from './handler.ts';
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
}

interface DocumentRoute<Input extends $ZodObject> extends RouteBase<Input> {
  /** Makes the variables from the checked input. By default each field is the variable of the same name. */
  variables?(input: output<Input>): Record<string, unknown>;
  /** Binds variables to claims of the verified caller, as in `{ owner: 'sub' }`. An array is a nested claim's path. */
  claims?: Record<string, string | readonly string[]>;
  cache?: CacheRule;
  handler?: never;
  authenticate?: never;
}

interface GraphqlRoute<Input extends $ZodObject> extends DocumentRoute<Input> {
  graphql: string;
  dql?: never;
  /** Defaults to `public`, which leaves the decision to Dgraph's `@auth` rules. */
  access?: Access;
  bestEffort?: never;
}

interface DqlRoute<Input extends $ZodObject> extends DocumentRoute<Input> {
  dql: string;
  graphql?: never;
  /** Required, because DQL bypasses `@auth`. */
  access: Access;
  /** Lets Dgraph answer from a slightly older snapshot, which is faster. */
  bestEffort?: boolean;
}

interface RouteContext<Input, Caller> extends HandlerTools {
  input: Input;
  /** The verified caller. Only a public route can be without one. */
  caller: Caller;
  /** Its body can still be read, byte for byte. */
  request: Request;
}

export interface HandlerRoute<Input extends $ZodObject = $ZodObject, Admits extends Access = Access>
  extends RouteBase<Input> {
  /** Returns a value, which is sent as JSON, or a `Response`. */
  handler(
    context: RouteContext<output<Input>, 'public' extends Admits ? Identity | undefined : Identity>,
  ): unknown;
  /** Required, because a handler can do anything. */
  access: Admits;
  /** `false` ignores credentials and `AUTH_REQUIRED`, for a webhook whose handler checks a signature. */
  authenticate?: 'public' extends Admits ? boolean : true;
  graphql?: never;
  dql?: never;
  variables?: never;
  claims?: never;
  cache?: never;
  bestEffort?: never;
}

export type Route<Input extends $ZodObject = $ZodObject, Admits extends Access = Access> =
  GraphqlRoute<Input> | DqlRoute<Input> | HandlerRoute<Input, Admits>;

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
