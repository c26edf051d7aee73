import { toText } from '../base/bytes.ts';
import { parseRecord } from '../base/json.ts';
import type { Operation } from '../graphql/operation.ts';
import { writesOf } from '../graphql/reading/writes.ts';
import { isStreamed, type Result } from '../graphql/result.ts';
import type { Schema } from '../graphql/schema/schema.ts';
import { walkFields } from '../graphql/schema/walk.ts';

/** The object types whose nodes an operation can touch. */
export type Footprint = ReadonlySet<string> | 'everything';

// A reply in which every payload is null is short.
const MAX_INSPECTED_BYTES = 4096;

/** A filter or an order looks only at fields of its own type, so it adds none. */
export function typesRead({ source }: Operation): Footprint {
  if (!source?.schema.model) return 'everything';
  const { schema } = source;
  const types = new Set<string>();
  let isOpaque = false;
  walkFields(source, ({ node, field }) => {
    isOpaque ||= Boolean(field.custom || field.isGuess);
    if (node.selectionSet) addStored(types, field.subject ?? field.type, schema);
  });
  if (isOpaque) return 'everything';

  // The rules of the types that a rule looks at don't apply to it.
  for (const type of [...types]) {
    const { query, password } = schema.type(type)?.rules ?? {};
    for (const read of [...(query?.reads ?? []), ...(password?.reads ?? [])]) addStored(types, read, schema);
  }
  return types;
}

/** What a mutation can have changed, given how it ended. */
export function typesWritten(operation: Operation, result: Result): Footprint {
  const { source, rootFields } = operation;
  if (!source) return 'everything';
  const types = new Set<string>();
  if (!mayHaveWritten(result, operation)) return types;

  const denied = deniedKeys(result);
  for (const [key, { types: written, linked, beyond }] of writesOf(source, rootFields)) {
    if (beyond === 'custom' || beyond === 'unknown') return 'everything';
    if (denied.has(key)) continue;
    if (beyond) return 'everything';
    for (const type of [...written.add, ...written.update, ...written.delete, ...linked]) {
      types.add(type);
      for (const other of source.schema.type(type)?.sharesStorageWith ?? [])
        addStored(types, other, source.schema);
    }
  }
  return types;
}

/** A mutation that Dgraph refused outright must not let its caller empty the cache. */
function mayHaveWritten({ data, error }: Result, { rootFields }: Operation): boolean {
  if (data) return true;
  // A failure drops data that is all null, and an earlier custom field may have written and returned null.
  return error !== undefined && (error.code === 'MUTATION_OUTCOME_UNKNOWN' || rootFields.size > 1);
}

/** When `@auth` denies a generated write, its payload is null and there is no error. */
function deniedKeys({ data, errors }: Result): Set<string> {
  if (!data || isStreamed(data) || data.length > MAX_INSPECTED_BYTES || errors.length > 0) return new Set();
  const payloads = parseRecord(toText(data));
  return new Set(Object.keys(payloads).filter((key) => payloads[key] === null));
}

function addStored(types: Set<string>, name: string, schema: Schema): void {
  for (const member of schema.membersOf(name)) if (schema.type(member)) types.add(member);
}
