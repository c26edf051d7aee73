/** Who a caller has been verified to be. */
export interface Identity {
  /** Becomes the Sentry user and the rate-limit key. */
  subject?: string;
  /** What rules and named routes can check, and what routes can bind variables to. */
  claims?: Readonly<Record<string, unknown>>;
  /** Sent to Dgraph in `DGRAPH_AUTH_HEADER`. */
  token?: string;
}

/** Returns the caller's identity, `false` to refuse with 401, or nothing to leave it to tokens and API keys. */
export type AuthenticateHook = (
  request: Request,
  env: Readonly<Record<string, unknown>>,
) => Identity | false | null | undefined | Promise<Identity | false | null | undefined>;
