import { GatewayError } from '../../base/errors.ts';
import { DgraphFailure } from '../../dgraph/errors/failure.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import type { Unread } from './reader.ts';

export const REFRESH_AFTER_MS = 30_000;
export const TRUSTED_FOR_MS = 60_000;
/** How long after a read began that a request which can do without it stops waiting. */
export const PATIENCE_MS = 1000;
const PAUSE_MS = { inOutage: 250, otherwise: 1000 };

/** The run of reads that have failed since the last good one. */
export interface Failure extends Unread {
  since: number;
  lastAt: number;
  count: number;
  wasSlow: boolean;
  /** What its issue was about, once it has one. */
  reported?: string;
}

/** What an isolate knows of Dgraph's schema. Without a model, `schema` is the guess. */
export type SchemaState = { schema: Schema; readAt: number; hash?: string; failure?: Failure } & (
  | { is: 'given' }
  | { is: 'unread' }
  | { is: 'current'; hash: string }
  | { is: 'kept'; hash: string; failure: Failure }
  | { is: 'unknown'; failure: Failure }
);

/**
 * How much a request depends on the schema. It is `wanted` where the answer is worse without it, and `required`
 * where the request is refused without a recent one.
 */
export type Need = 'none' | 'wanted' | 'required';

/** Whether there is a model, and one that is too young to have missed a change for long. */
export function isRecent({ is, schema, readAt }: SchemaState): boolean {
  return is === 'given' || (schema.model !== undefined && Date.now() - readAt <= TRUSTED_FOR_MS);
}

/** Whether Dgraph's may have changed without a way to learn of it. */
export const mayBeOutdated = ({ is }: SchemaState) => is === 'given' || is === 'kept';

/** Why there is no model, or only an old one. In fixed words. */
export const reasonOf = ({ failure }: SchemaState) => failure?.reason ?? 'it is still being read';

function fallsShort(state: SchemaState, need: Need): boolean {
  return need === 'required' ? !isRecent(state) : need === 'wanted' && !state.schema.model;
}

/** When to read again. A request that suffers from a failure must not go on suffering once it is over. */
export function dueAt(state: SchemaState, need: Need): number {
  const { failure } = state;
  if (!failure) return state.readAt + REFRESH_AFTER_MS;
  if (fallsShort(state, need) && failure.outage) return failure.lastAt + PAUSE_MS.inOutage;
  const doublings = need === 'required' && !isRecent(state) ? 0 : failure.count - 1;
  return failure.lastAt + Math.min(REFRESH_AFTER_MS, PAUSE_MS.otherwise * 2 ** doublings);
}

/** How long a request waits for a read that is due. */
export function patienceOf(state: SchemaState, need: Need): number {
  if (fallsShort(state, need) && (need === 'required' || !state.failure?.wasSlow)) return Infinity;
  return state.failure || isRecent(state) ? 0 : PATIENCE_MS;
}

/** The last model serves through a failure that may pass, but not once Dgraph has said that there is none to be had. */
export function afterFailure(
  state: SchemaState,
  unread: Unread,
  wasSlow: boolean,
  guess: Schema,
): SchemaState {
  const { schema, readAt, hash, failure: earlier } = state;
  const lastAt = Date.now();
  const { since = lastAt, count = 0, reported } = earlier ?? {};
  const failure = { ...unread, since, lastAt, count: count + 1, wasSlow, reported };
  if (!unread.mayPass) return { is: 'unknown', schema: guess, readAt, failure };
  return hash ? { is: 'kept', schema, readAt, hash, failure } : { is: 'unknown', schema, readAt, failure };
}

/** The error for a request that needs the schema, if it is Dgraph's own failure that withholds it. */
export function outageOf(state: SchemaState): GatewayError | undefined {
  const kind = state.failure ? state.failure.outage : 'silent';
  const diagnosis = `reading the schema: ${reasonOf(state)}`;
  return kind && new DgraphFailure(kind, 'none', diagnosis).toError(false);
}

/** The error for what can't be done without the schema. */
export const lackOf = (state: SchemaState) => outageOf(state) ?? unreadable(state);

export function unreadable(state: SchemaState): GatewayError {
  return new GatewayError('UNREADABLE_SCHEMA', "Dgraph's schema could not be read.", {
    diagnosis: `Dgraph's schema could not be read, because ${reasonOf(state)}.`,
  });
}
