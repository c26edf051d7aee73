import { toText } from '../base/bytes.ts';
import { parseRecord } from '../base/json.ts';
import { responseKeyOf } from '../graphql/document/values.ts';
import type { Operation } from '../graphql/operation.ts';
import { isStreamed, type Result } from '../graphql/result.ts';
import type { Schema } from '../graphql/schema/schema.ts';

/** The object types whose nodes an operation can touch. */
export type Footprint = ReadonlySet<string> | 'everything';

// A reply in which every payload is null is short.
const MAX_INSPECTED_BYTES = 4096;

export function typesRead({ reading }: Operation): Footprint {
  if (!reading?.schema.model || reading.plan.selections.some(({ field }) => field.custom || field.isGuess))
    return 'everything';
  const { schema } = reading;
  const types = storedTypes(reading.typesRead, schema);
  // The rules of the types that a rule looks at don't apply to it.
  const readByRules = [...types].flatMap((type) => {
    const { query, password } = schema.type(type)?.authRules ?? {};
    return [...(query?.reads ?? []), ...(password?.reads ?? [])];
  });
  return types.union(storedTypes(readByRules, schema));
}

/** What a mutation can have changed, given how it ended. */
export function typesWritten(operation: Operation, result: Result): Footprint {
  const { reading } = operation;
  if (!reading) return 'everything';
  if (!mayHaveWritten(result, operation)) return new Set();

  const denied = deniedKeys(result);
  const named = new Set<string>();
  for (const { selection, nodes, changes, beyond } of reading.writes) {
    if (beyond === 'custom' || beyond === 'unknown') return 'everything';
    if (denied.has(responseKeyOf(selection.node))) continue;
    if (beyond) return 'everything';
    for (const { type } of [...nodes.filter(({ action }) => action !== 'link'), ...changes]) named.add(type);
  }
  const types = storedTypes(named, reading.schema);
  return types.union(
    new Set([...types].flatMap((type) => reading.schema.type(type)?.sharesStorageWith ?? [])),
  );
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

function storedTypes(names: Iterable<string>, schema: Schema): Set<string> {
  return new Set(
    [...names].flatMap((name) => schema.membersOf(name)).filter((member) => schema.type(member)),
  );
}
