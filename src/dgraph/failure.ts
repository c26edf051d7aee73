import { type FailureCode, GatewayError } from '../base/errors.ts';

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
  failed: ['DGRAPH_ERROR', 'Dgraph failed to run the operation.'],
  incomplete: ['DGRAPH_INCOMPLETE_DATA', 'A stored value is missing or does not fit the schema.'],
} as const satisfies Record<string, readonly [FailureCode, string]>;

export type FailureKind = keyof typeof KINDS;

/** What became of a mutation's write. */
export type WriteOutcome = 'none' | 'committed' | 'unknown';

/** Something that went wrong between the gateway and Dgraph's answer, through no mistake of the caller's. */
export class DgraphFailure extends Error {
  readonly kind: FailureKind;
  readonly write: WriteOutcome;
  /** Fixed wording only: Dgraph's own text repeats values and addresses. */
  readonly diagnosis: string | undefined;

  constructor(kind: FailureKind, write: WriteOutcome, diagnosis?: string) {
    super(kind);
    this.kind = kind;
    this.write = write;
    this.diagnosis = diagnosis;
  }

  /** Whether another try, or another Alpha, may do better. */
  get isTransient(): boolean {
    return this.kind !== 'denied' && this.kind !== 'failed' && this.kind !== 'incomplete';
  }

  toError(isMutation: boolean): GatewayError {
    const [code, message] = KINDS[this.kind];
    const { diagnosis } = this;
    const error = new GatewayError(code, message, { diagnosis });
    if (!isMutation || this.write === 'none' || this.kind === 'incomplete') return error;
    if (this.write === 'committed') {
      const explanation = 'The mutation was applied, but its result could not be read. Do not send it again.';
      return new GatewayError('MUTATION_RESULT_UNAVAILABLE', explanation, { diagnosis });
    }
    const explanation = `${message} The mutation may or may not have been applied: check before you send it again.`;
    return new GatewayError('MUTATION_OUTCOME_UNKNOWN', explanation, { diagnosis, status: error.status });
  }
}

/** Dgraph answers 200 to everything, so any other status comes from something in between. */
export function failureOfStatus(status: number): DgraphFailure {
  const diagnosis = `HTTP ${status}`;
  const write = status >= 400 && status < 500 && status !== 408 && status !== 499 ? 'none' : 'unknown';
  if (status === 429) return new DgraphFailure('overloaded', write, diagnosis);
  if (status === 503) return new DgraphFailure('notReady', write, diagnosis);
  if (status === 504 || status === 524) return new DgraphFailure('silent', write, diagnosis);
  if (status === 502 || status >= 520) return new DgraphFailure('unreachable', write, diagnosis);
  // Cloudflare Access redirects to its login page.
  if (status === 401 || status === 403 || status === 302)
    return new DgraphFailure('denied', 'none', diagnosis);
  return new DgraphFailure('garbled', write, diagnosis);
}
