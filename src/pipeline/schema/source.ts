import { type ErrorCode, GatewayError } from '../../base/errors.ts';
import { logNotice } from '../../base/log.ts';
import type { Call } from '../../call.ts';
import type { Schema } from '../../graphql/api/schema.ts';
import { type Need, outageOf, type SchemaState, unreadable } from './state.ts';

/** Where the schema comes from. It never fails: without one, it gives the guess. */
export interface SchemaSource {
  /** As it is now, with no read. */
  readonly state: SchemaState;
  current(call: Call, need: Need): Promise<SchemaState>;
  /** For a caller that suspects a change. `since` is when it had a sign of one. */
  recheck(call: Call, since?: number): Promise<SchemaState>;
}

export function announced(schema: Schema): Schema {
  const novelties = schema.model?.novelties;
  const message =
    "The schema has parts that this gateway doesn't know, so it guesses the names that it lacks";
  if (novelties) logNotice('warn', message, { novelties });
  return schema;
}

/** The schema of the `schema` option. */
export function fixedSchema(schema: Schema): SchemaSource {
  const state: SchemaState = { is: 'given', schema, readAt: 0 };
  return { state, current: async () => state, recheck: async () => state };
}

const BY_THE_SCHEMA = new Set<ErrorCode>([
  'UNGUARDED_MUTATION',
  'UNFILTERED_MUTATION',
  'GRAPHQL_VALIDATION_FAILED',
  'DGRAPH_ERROR',
]);

/** Runs `work` with the schema. A refusal on its word stands only if the schema has not just changed. */
export async function withSchema<Value>(
  source: SchemaSource,
  call: Call,
  need: Need,
  work: (state: SchemaState) => Value,
): Promise<Value> {
  const state = await source.current(call, need);
  try {
    return work(state);
  } catch (refusal) {
    if (!(refusal instanceof GatewayError)) throw refusal;
    const { code, details } = refusal;
    if (details.lacksSchema) throw blamed(refusal, state, call);
    // Where a new name is guessed and not refused, it is the rules that miss it.
    const mayBeNew = BY_THE_SCHEMA.has(code) || (code === 'FORBIDDEN' && state.schema.model?.novelties);
    const newer = mayBeNew ? await source.recheck(call) : state;
    if (newer.schema === state.schema) throw refusal;
    return work(newer);
  }
}

/** A refusal for want of the schema is not the caller's fault. */
function blamed(refusal: GatewayError, state: SchemaState, { trace }: Call): GatewayError {
  const outage = outageOf(state);
  if (!outage && refusal.code === 'FORBIDDEN') trace.raise(unreadable(state), 'schema');
  return outage ?? refusal;
}
