/** Who a caller has been verified to be. */
export interface Identity {
  /** Becomes the Sentry user and the rate-limit key. */
  subject?: string;
  /** A token's payload as it is. Routes can bind variables to these. */
  claims?: Readonly<Record<string, unknown>>;
  /**
   * The claims as Dgraph's `@auth` rules see them, with those under the schema's namespace laid over the rest.
   * Absent while the schema is unknown. An `authenticate` hook need not return it.
   */
  appClaims?: Readonly<Record<string, unknown>>;
  /** Sent to Dgraph in `DGRAPH_AUTH_HEADER`. */
  token?: string;
}

/** Returns the caller's identity, `false` to refuse with 401, or nothing to leave it to tokens and API keys. */
export type AuthenticateHook = (
  request: Request,
  env: Readonly<Record<string, unknown>>,
) => Identity | false | null | undefined | Promise<Identity | false | null | undefined>;
