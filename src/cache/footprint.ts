import { toText } from '../base/bytes.ts';
import type { ErrorEntry } from '../base/errors.ts';
import { isRecord, parseRecord } from '../base/json.ts';
import { isRefusalOfWrite } from '../dgraph/errors/texts.ts';
import type { DgraphRequest } from '../dgraph/request.ts';
import type { Schema } from '../graphql/api/schema.ts';
import { isStreamed, type Result } from '../graphql/result.ts';
import { entryOf } from '../graphql/schema/model.ts';
import type { Selection } from '../graphql/tree/tree.ts';

/** The object types whose nodes an operation can touch. */
export type Footprint = ReadonlySet<string> | 'everything';

export function typesRead({ reading }: DgraphRequest): Footprint {
  if (!reading?.schema.model || reading.tree.selections.some(({ field }) => field.custom || field.isGuess))
    return 'everything';
  const { schema } = reading;
  const types = storedTypes(
    reading.reads.all.filter(({ name, by }) => !name && by === 'selection').map(({ type }) => type),
    schema,
  );
  // The rules of the types that a rule looks at don't apply to it.
  const readByRules = [...types].flatMap((type) => {
    const { query, password } = schema.type(type)?.authRules ?? {};
    return [...(query?.reads ?? []), ...(password?.reads ?? [])];
  });
  return types.union(storedTypes(readByRules, schema));
}

/** What a mutation can have changed, given how it ended. */
export function typesWritten(request: DgraphRequest, result: Result): Footprint {
  const { reading } = request;
  if (!reading) return 'everything';
  if (!mayHaveWritten(result, request)) return new Set();

  const payloads = result.data && !isStreamed(result.data) ? parseRecord(toText(result.data)) : {};
  const named = new Set<string>();
  for (const { selection, nodes, changes, beyond } of reading.writes) {
    if (beyond === 'custom' || beyond === 'unknown') return 'everything';
    if (changedNothing(selection, payloads, result.errors)) continue;
    if (beyond) return 'everything';
    for (const { type } of [...nodes.filter(({ action }) => action !== 'link'), ...changes]) named.add(type);
  }
  return reading.schema.withSharers(storedTypes(named, reading.schema));
}

/** A mutation that Dgraph refused outright must not let its caller empty the cache. */
export function mayHaveWritten(
  { data, error, wroteNothing }: Result,
  { rootFields }: Pick<DgraphRequest, 'rootFields'>,
): boolean {
  if (data) return !wroteNothing;
  // A failure drops data that is all null, and an earlier custom field may have written and returned null.
  return error !== undefined && (error.code === 'MUTATION_OUTCOME_UNKNOWN' || rootFields.size > 1);
}

/** A write that Dgraph refuses, or that `@auth` denies, has a null payload, or else says that it matched no node. */
function changedNothing(
  { key, field, below }: Selection,
  payloads: Record<string, unknown>,
  errors: ErrorEntry[],
): boolean {
  const payload = entryOf(payloads, key);
  const own = errors.filter(({ path }) => !path || path[0] === key);
  // A field that was skipped after an error is left out.
  if (payload === null || (payload === undefined && own.length > 0)) return own.every(isRefusalOfWrite);
  // An add counts only its new nodes, and not those that an upsert changed.
  if (!isRecord(payload) || own.length > 0 || field.generated === 'add') return false;
  return below.some((inner) => {
    const value = entryOf(payload, inner.key);
    return inner.name === 'numUids' ? value === 0 : value === 'No nodes were deleted';
  });
}

function storedTypes(names: Iterable<string>, schema: Schema): Set<string> {
  return new Set(
    [...names].flatMap((name) => schema.membersOf(name)).filter((member) => schema.type(member)),
  );
}
