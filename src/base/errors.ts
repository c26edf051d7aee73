/**
 * A caller's mistakes, with their HTTP status. They are answered readably and raise no Sentry issue.
 * `request` marks a GraphQL request error, whose status depends on the media type that the caller accepts.
 */
const MISTAKES = {
  BAD_REQUEST: 400,
  BAD_INPUT: 400,
  BATCH_TOO_LARGE: 400,
  UNAUTHENTICATED: 401,
  INVALID_CREDENTIALS: 401,
  FORBIDDEN: 403,
  ORIGIN_NOT_ALLOWED: 403,
  DSN_NOT_ALLOWED: 403,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  NOT_ACCEPTABLE: 406,
  BODY_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  RATE_LIMITED: 429,
  TOO_MANY_SUBSCRIPTIONS: 429,
  CONNECTION_BUSY: 429,
  RECONNECT_REQUIRED: 408,
  CALLER_GONE: 499,
  GRAPHQL_PARSE_FAILED: 'request',
  GRAPHQL_VALIDATION_FAILED: 'request',
  TOO_MANY_TOKENS: 'request',
  TOO_DEEP: 'request',
  TOO_MANY_ALIASES: 'request',
  TOO_COSTLY: 'request',
  RESULT_TOO_LARGE: 'request',
  INTROSPECTION_DISABLED: 'request',
  MUTATIONS_DISABLED: 'request',
  UNFILTERED_MUTATION: 'request',
  UNGUARDED_MUTATION: 'request',
  UNTRUSTED_DOCUMENT: 'request',
  PERSISTED_QUERY_NOT_FOUND: 'request',
  PERSISTED_QUERY_HASH_MISMATCH: 400,
} as const;

/** Our failures. Each is masked, carries the trace id and is reported to Sentry. */
const FAILURES = {
  INTERNAL_ERROR: 500,
  INVALID_SETTINGS: 500,
  UNREADABLE_SCHEMA: 500,
  INEFFECTIVE_RULE: 500,
  AUTH_UNAVAILABLE: 503,
  DGRAPH_UNREACHABLE: 502,
  DGRAPH_BAD_REPLY: 502,
  DGRAPH_ERROR: 502,
  DGRAPH_ACCESS_DENIED: 502,
  DGRAPH_REFUSED_TOKEN: 502,
  DGRAPH_OVERLOADED: 503,
  DGRAPH_UNAVAILABLE: 503,
  DGRAPH_NO_SCHEMA: 503,
  OPERATION_HELD_BACK: 503,
  TOO_MANY_SUBREQUESTS: 503,
  DGRAPH_TIMEOUT: 504,
  DGRAPH_INCOMPLETE_DATA: 200,
  TRANSACTION_CONFLICT: 409,
  MUTATION_OUTCOME_UNKNOWN: 502,
  MUTATION_RESULT_UNAVAILABLE: 200,
  SENTRY_UNREACHABLE: 502,
} as const;

const STATUSES = { ...MISTAKES, ...FAILURES };

const UNEXPECTED = 'The gateway failed unexpectedly.';

export type ErrorCode = keyof typeof STATUSES;
export const ERROR_CODES = Object.keys(STATUSES) as ErrorCode[];

/** One entry of a reply's `errors`. */
export interface ErrorEntry {
  message: string;
  locations?: readonly { line: number; column: number }[];
  path?: readonly (string | number)[];
  extensions?: Record<string, unknown>;
}

interface Details {
  status?: number;
  /** For a code that elsewhere has a status of its own. */
  isRequestError?: boolean;
  headers?: Record<string, string>;
  locations?: ErrorEntry['locations'];
  extensions?: ErrorEntry['extensions'];
  /**
   * The cause, for the operator: the title of the Sentry issue, in place of the masked message. Like that message, it
   * never holds a caller's text.
   */
  diagnosis?: string;
  /** The name of the rule that refused. */
  rule?: string;
  /** Whether it is a refusal for want of a recent schema, which says nothing about the request. */
  lacksSchema?: boolean;
  cause?: unknown;
}

export class GatewayError extends Error {
  override readonly name = 'GatewayError';
  readonly code: ErrorCode;
  readonly details: Details;

  constructor(code: ErrorCode, message: string, details: Details = {}) {
    super(message);
    this.code = code;
    this.details = details;
  }

  /** Masks whatever else was thrown. */
  static from(thrown: unknown): GatewayError {
    if (thrown instanceof GatewayError) return thrown;
    return new GatewayError('INTERNAL_ERROR', UNEXPECTED, { cause: thrown });
  }

  get isFailure(): boolean {
    return this.code in FAILURES;
  }

  get isRequestError(): boolean {
    return this.details.isRequestError ?? STATUSES[this.code] === 'request';
  }

  get status(): number {
    const status = this.details.status ?? STATUSES[this.code];
    return status === 'request' ? 400 : status;
  }

  toEntry(traceId: string): ErrorEntry {
    const { locations, extensions } = this.details;
    return { message: this.message, locations, extensions: { code: this.code, traceId, ...extensions } };
  }
}

export function callerGone(): GatewayError {
  return new GatewayError('CALLER_GONE', 'The caller hung up.');
}

/** For a write that stands, so that its caller must not send it again. `cause` is a sentence for the operator. */
export function resultUnavailable(cause: string): GatewayError {
  const applied = 'The mutation was applied, but its result could not be read.';
  return new GatewayError('MUTATION_RESULT_UNAVAILABLE', `${applied} Do not send it again.`, {
    diagnosis: `${cause} ${applied}`,
  });
}

/** A mistake in the operator's own code. The caller is told nothing of it. */
export function misuse(diagnosis: string): GatewayError {
  return new GatewayError('INTERNAL_ERROR', UNEXPECTED, { diagnosis });
}

/** Shortens a caller's text for use in a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
