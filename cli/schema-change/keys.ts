import type { Finding } from '../check/finding.ts';
import { breaking, type Change, inTurn, pairsIn } from './change.ts';
import { nodesOf } from './dql.ts';
import type { StoredField } from './layout.ts';

/** The nodes that share the value of a new `@id`. Dgraph checks a key only when it is written. */
export function duplicateKeys(change: Change): Promise<Finding[]> {
  const keys = pairsIn(change).filter(([field, was]) => {
    const isNew = !was?.isKey || was.dqlType !== field.dqlType;
    return field.isKey && (isNew || (field.isKeyOfInterface && !was.isKeyOfInterface));
  });
  const scopeOf = ({ isKeyOfInterface, origin, owner }: StoredField) =>
    (isKeyOfInterface && origin) || owner.name;
  const byPlace = new Map(keys.map(([field]) => [`${scopeOf(field)}.${field.name}`, field]));

  return inTurn([...byPlace], async ([place, field]) => {
    const sharing = await nodesSharing(field, scopeOf(field), change);
    return breaking(
      sharing.flat().length,
      place,
      (nodes) =>
        `It is an @id, but ${nodes} share a value with another, such as ${sharing[0]?.slice(0, 2).join(' and ')}. Getting them by that key would fail.`,
      'Give each of those nodes a value of its own first, or leave out @id.',
    );
  });
}

async function nodesSharing(field: StoredField, scope: string, { after, data }: Change): Promise<string[][]> {
  if (['uid', 'password'].includes(data.predicateOf(field)?.type ?? '')) return [];
  const byValue = new Map<string, Set<string>>();
  for (const member of after.membersOf(scope)) {
    for await (const { uid, values } of data.rows(field, nodesOf(member))) {
      const text = String(values[0]);
      // "7" and "07" become the same integer.
      const key = field.dqlType === 'int' && /^[+-]?\d+$/.test(text) ? String(BigInt(text)) : text;
      byValue.set(key, (byValue.get(key) ?? new Set<string>()).add(uid));
    }
  }
  return [...byValue.values()].filter(({ size }) => size > 1).map((uids) => [...uids]);
}
