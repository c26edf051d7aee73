import { type ErrorCode, GatewayError } from '../../base/errors.ts';
import { logNotice } from '../../base/log.ts';
import type { Call } from '../../call.ts';
import type { Schema } from '../../graphql/api/schema.ts';

/** Where the schema comes from. It never fails: without one, it gives the guess. */
export interface SchemaSource {
  /** `isNeeded` says that the caller's answer depends on it, which is worth a longer wait. */
  current(call: Call, isNeeded?: boolean): Promise<Schema>;
  /** For a caller that suspects a change. */
  recheck(call: Call): Promise<Schema>;
  /** In fixed words. Absent while the schema is known. */
  readonly unknownBecause: string | undefined;
  /** Whether Dgraph's may have changed without a way to learn of it. */
  readonly mayBeOutdated: boolean;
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
  return {
    current: async () => schema,
    recheck: async () => schema,
    unknownBecause: undefined,
    mayBeOutdated: true,
  };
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
  isNeeded: boolean,
  work: (schema: Schema) => Value,
): Promise<Value> {
  const schema = await source.current(call, isNeeded);
  try {
    return work(schema);
  } catch (refusal) {
    const code = refusal instanceof GatewayError ? refusal.code : undefined;
    // Where a new name is guessed and not refused, it is the rules that miss it.
    const mayBeNew = code && (BY_THE_SCHEMA.has(code) || (code === 'FORBIDDEN' && schema.model?.novelties));
    const newer = mayBeNew ? await source.recheck(call) : schema;
    if (newer === schema) throw refusal;
    return work(newer);
  }
}
