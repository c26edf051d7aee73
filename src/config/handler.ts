declare global {
  namespace Cloudflare {
    /** `wrangler types` fills this with your bindings. */
    interface Env {}
  }
}

type DqlScalar = string | number | bigint | boolean | Date;

/** One DQL transaction. Its calls take turns, and one that fails dooms it, even if the error is caught. */
export interface Transaction {
  /** Returns the query's data, as of the transaction's start and with its own writes. */
  query<Data = Record<string, unknown>>(
    dql: string,
    variables?: Record<`$${string}`, DqlScalar | readonly DqlScalar[]>,
  ): Promise<Data>;
  /** Takes Dgraph's JSON. `uids` has the new node of each `_:name`, under `name`. */
  mutate(mutation: { set?: object; delete?: object }): Promise<{ uids: Record<string, string> }>;
  /** Makes overlapping transactions that lock the same name conflict. Lock what you decide on and don't write. */
  lock(name: string): void;
}

/** A text, a parsed document, or a typed document of GraphQL Code Generator. */
export type GraphqlDocument<Data, Variables> =
  string | { kind?: unknown; __apiType?: ((variables: Variables) => Data) | undefined };

export interface GraphqlOptions {
  /** Passes the gateway's `rules`. Dgraph's `@auth` still holds. */
  skipRules?: boolean;
}

/** What every handler gets. */
export interface HandlerTools {
  env: Cloudflare.Env;
  /** Keeps work running after the handler has returned. If it fails, that is reported. */
  waitUntil(work: Promise<unknown>): void;
  /** Runs an operation as the caller, under `@auth`, the guards and the rules. It returns `data`, or throws. */
  graphql<Data = Record<string, unknown>, Variables = Record<string, unknown>>(
    document: GraphqlDocument<Data, Variables>,
    ...rest: Record<string, never> extends Variables
      ? [variables?: NoInfer<Variables>, options?: GraphqlOptions]
      : [variables: NoInfer<Variables>, options?: GraphqlOptions]
  ): Promise<Data>;
  /**
   * Runs `work` in one transaction, past `@auth` and the rules. It commits when `work` returns, and is discarded when
   * `work` throws. After a conflict `work` runs again, so it must have no effects outside `tx`.
   */
  transaction<Value>(work: (tx: Transaction) => Value | Promise<Value>): Promise<Value>;
}

/** Work that Cloudflare triggers. `Event` is a cron's by default, and can be a queue's `MessageBatch`. */
export interface Job<Event> {
  /** Names its trace. */
  name: string;
  handler(context: HandlerTools & { event: Event }): unknown;
}

/** `dgraph-edge check` puts a function under this global name, to be told the name of each job. */
export const JOB_HOOK = 'dgraphEdgeJobHook';
