import { toText } from '../../base/bytes.ts';
import type { ErrorEntry } from '../../base/errors.ts';
import { parseRecord } from '../../base/json.ts';
import type { Write } from '../../graphql/reading/writes.ts';
import type { AuthRuleName } from '../../graphql/schema/model.ts';
import type { DgraphRequest } from '../request.ts';
import { isDenialInDebugMode } from './texts.ts';

/** Dgraph answers null, and gives no error, if an `@auth` rule denies a write or if the token is not valid. */
export function silentNulls(
  { type, reading }: Pick<DgraphRequest, 'type' | 'reading'>,
  data: Uint8Array | undefined,
  errors: readonly ErrorEntry[],
): Write[] {
  if (type !== 'mutation' || !data || !reading) return [];
  const text = toText(data);
  const explanations = errors.filter((entry) => !isDenialInDebugMode(entry));
  // Only a reply that may hold such a null is worth parsing.
  const suspects = reading.writes.filter(
    ({ selection: { key, field } }) =>
      text.includes(`"${key}":null`) &&
      field.generated &&
      !explanations.some(({ path }) => !path || path[0] === key),
  );
  const members = suspects.length > 0 ? parseRecord(text) : {};
  return suspects.filter(({ selection }) => members[selection.key] === null);
}

/**
 * Rules for updates and deletes only narrow the filter of those mutations, which leaves a payload. A null takes a
 * rule for a new node, for an upserted one, or for one that loses an edge to this write.
 */
export function canBeDenied(
  { selection, nodes, changes }: Write,
  { reading }: Pick<DgraphRequest, 'reading'>,
): boolean {
  const hasRule = (type: string, name: AuthRuleName) =>
    reading?.schema.membersOf(type).some((member) => reading.schema.type(member)?.authRules?.[name]);
  const isAdd = selection.field.generated === 'add';
  return (
    nodes.some(
      ({ type, action }) => (action === 'add' || (action === 'update' && isAdd)) && hasRule(type, action),
    ) || changes.some(({ type, by }) => by === 'displacing' && hasRule(type, 'update'))
  );
}
