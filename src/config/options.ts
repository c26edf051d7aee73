import { isRecord } from '../base/json.ts';
import type { OperationCacheRule } from './cache-rule.ts';
import type { AuthenticateHook } from './identity.ts';
import type { Resolver } from './resolver.ts';
import type { Route } from './route.ts';
import type { Rules } from './rules.ts';

/** Documents by id, as GraphQL Code Generator and Relay write them, or Apollo's persisted-query manifest. */
export type Manifest =
  | Readonly<Record<string, string>>
  | { readonly operations: readonly { readonly id: string; readonly body: string }[] };

export interface TrustedDocumentsOptions {
  manifest: Manifest;
  /**
   * What happens to any other document. `strict`, the default, refuses it. `report` runs it and flags it in
   * the log and on the trace. `open` just runs it.
   */
  mode?: 'strict' | 'report' | 'open';
}

/** What takes code to say. Everything else is a setting. */
export interface GatewayOptions {
  /** A prefix for every route, such as `/db`. */
  basePath?: string;
  /** Fixed operations behind plain HTTP routes. Make each with `defineRoute`. */
  routes?: readonly Route[];
  /** Your own fields of `Query` and `Mutation`. Make each with `defineResolver`. */
  resolvers?: readonly Resolver[];
  /** Set to false to serve the named routes without `/graphql`. */
  graphql?: boolean;
  /** Describes the named routes at `/openapi.json`. */
  openApi?: { title: string; version: string; description?: string };
  trustedDocuments?: TrustedDocumentsOptions;
  /** Cache rules for `/graphql`, by operation name. */
  cache?: Record<string, OperationCacheRule>;
  /** Recognises callers by something other than a token or an API key, such as a session cookie. */
  authenticate?: AuthenticateHook;
  /** The text of Dgraph's input schema, in place of reading it from Dgraph. */
  schema?: string;
  /** Who may read and write which types and fields on `/graphql`, beyond what `@auth` says. */
  rules?: Rules;
}

type Kind = [expected: string, fits: (value: unknown) => boolean];

const TEXT: Kind = ['a text', (value) => typeof value === 'string'];
/** `false` is what `condition && { … }` leaves. */
const OBJECT: Kind = ['an object', (value) => isRecord(value) || value === false];

const KINDS: Record<keyof GatewayOptions, Kind> = {
  basePath: TEXT,
  routes: ['a list', Array.isArray],
  resolvers: ['a list', Array.isArray],
  graphql: ['true or false', (value) => typeof value === 'boolean'],
  openApi: OBJECT,
  trustedDocuments: OBJECT,
  cache: OBJECT,
  authenticate: ['a function', (value) => typeof value === 'function'],
  schema: TEXT,
  rules: OBJECT,
};

export const OPTION_NAMES = Object.keys(KINDS);

/** An option that is misspelt, or of the wrong kind, would leave a guard off without a word. */
export function checkOptions(options: GatewayOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!OPTION_NAMES.includes(name))
      throw new TypeError(`createGateway has no option "${name}". It takes ${OPTION_NAMES.join(', ')}.`);
    const [expected, fits] = KINDS[name as keyof GatewayOptions];
    if (value !== undefined && value !== null && !fits(value))
      throw new TypeError(`The option ${name} is faulty: it must be ${expected}`);
  }
}

/** `dgraph-edge check` puts a function under this global name before it loads a Worker, to be told of each gateway. */
export const OPTIONS_HOOK = 'dgraphEdgeOptionsHook';
