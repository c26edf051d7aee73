import { type ErrorCode, GatewayError, resultUnavailable } from '../../base/errors.ts';

const KINDS = {
  unreachable: ['DGRAPH_UNREACHABLE', 'Dgraph could not be reached.'],
  silent: ['DGRAPH_TIMEOUT', 'Dgraph did not answer in time.'],
  garbled: ['DGRAPH_BAD_REPLY', "Dgraph's reply was malformed."],
  cutOff: ['DGRAPH_BAD_REPLY', "Dgraph's reply was cut off."],
  overloaded: ['DGRAPH_OVERLOADED', 'Dgraph is overloaded.'],
  notReady: ['DGRAPH_UNAVAILABLE', 'Dgraph is not ready to answer.'],
  degraded: ['DGRAPH_UNAVAILABLE', "Part of Dgraph's cluster is not answering."],
  noSchema: ['DGRAPH_NO_SCHEMA', 'Dgraph has no GraphQL schema.'],
  conflict: [
    'TRANSACTION_CONFLICT',
    'The write conflicted with another one and was not applied. Send it again.',
  ],
  staleLogin: ['DGRAPH_ACCESS_DENIED', "Dgraph did not accept the gateway's login."],
  denied: ['DGRAPH_ACCESS_DENIED', 'Dgraph refused the gateway access.'],
  refusedToken: ['DGRAPH_REFUSED_TOKEN', 'Dgraph did not accept a token that the gateway has verified.'],
  expiredToken: ['INVALID_CREDENTIALS', 'The token has expired.'],
  failed: ['DGRAPH_ERROR', 'Dgraph failed to run the operation.'],
  incomplete: ['DGRAPH_INCOMPLETE_DATA', 'A stored value is missing or does not fit the schema.'],
  tooLarge: ['BODY_TOO_LARGE', 'The request is too large for the proxy in front of Dgraph.'],
  heldBack: [
    'OPERATION_HELD_BACK',
    'Two Alphas died while they ran this operation, so it is held back for a minute.',
  ],
} as const satisfies Record<string, readonly [ErrorCode, string]>;

export type FailureKind = keyof typeof KINDS;

const LASTING = new Set<FailureKind>([
  'denied',
  'refusedToken',
  'expiredToken',
  'failed',
  'incomplete',
  'tooLarge',
  'heldBack',
]);

/** What became of a mutation's write. */
export type WriteOutcome = 'none' | 'committed' | 'unknown';

/** Something that went wrong between the gateway and Dgraph's answer, through no mistake of the caller's. */
export class DgraphFailure extends Error {
  readonly kind: FailureKind;
  readonly write: WriteOutcome;
  /**
   * A phrase that adds to the kind's message, or whole sentences that say more than it does. Fixed wording only:
   * Dgraph's own text repeats values and addresses.
   */
  readonly diagnosis: string | undefined;

  constructor(kind: FailureKind, write: WriteOutcome, diagnosis?: string) {
    super(kind);
    this.kind = kind;
    this.write = write;
    this.diagnosis = diagnosis;
  }

  /** Whether another try, or another Alpha, may do better. */
  get isTransient(): boolean {
    return !LASTING.has(this.kind);
  }

  /** Whether the operation ran as somebody whom Dgraph doesn't know, so that its empty lists mean nothing. */
  get isAboutCredentials(): boolean {
    return this.kind === 'staleLogin' || this.kind === 'refusedToken' || this.kind === 'expiredToken';
  }

  /** Whether a proxy refused the request, as it may for every path but `/graphql`. */
  get isPathClosed(): boolean {
    return /^HTTP (302|4(?!29))/.test(this.diagnosis ?? '');
  }

  /** What the operator is told. Its first sentence is the cause. */
  get explanation(): string {
    const [, message] = KINDS[this.kind];
    const { diagnosis } = this;
    if (!diagnosis || this.kind === 'conflict') return message;
    return /^[A-Z].*\.$/.test(diagnosis) ? diagnosis : `${message.slice(0, -1)} (${diagnosis}).`;
  }

  toError(isMutation: boolean): GatewayError {
    const [code, message] = KINDS[this.kind];
    const { explanation } = this;
    const error = new GatewayError(code, message, { diagnosis: explanation });
    if (!isMutation || this.write === 'none' || this.kind === 'incomplete') return error;
    if (this.write === 'committed') return resultUnavailable(explanation);
    const unknown = 'The mutation may or may not have been applied';
    return new GatewayError(
      'MUTATION_OUTCOME_UNKNOWN',
      `${message} ${unknown}: check before you send it again.`,
      {
        diagnosis: `${explanation} ${unknown}.`,
        status: error.status,
      },
    );
  }
}
