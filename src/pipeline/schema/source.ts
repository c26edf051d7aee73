import type { Call } from '../../call.ts';
import type { Schema } from '../../graphql/schema/schema.ts';

/** Where the schema comes from. It never fails: without one, it gives the guess. */
export interface SchemaSource {
  /** `isNeeded` says that the caller's answer depends on it, which is worth a longer wait. */
  current(call: Call, isNeeded?: boolean): Promise<Schema>;
  /** For a caller that suspects a change. */
  recheck(call: Call): Promise<Schema>;
  /** In fixed words. Absent while the schema is known. */
  readonly unknownBecause: string | undefined;
}

/** The schema of the `schema` option. */
export function fixedSchema(schema: Schema): SchemaSource {
  return { current: async () => schema, recheck: async () => schema, unknownBecause: undefined };
}
