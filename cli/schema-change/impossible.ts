import { type Finding, finding } from '../check/finding.ts';
import { type Change, counted, inTurn, MANUAL } from './change.ts';
import { bracketed, isSpellable } from './dql.ts';
import type { StoredField } from './layout.ts';

const isReserved = (predicate: string) => /^dgraph\.(?!type$)/i.test(predicate);

/** The names that Dgraph's validator lets through, although its own schema can't have them. */
export function impossibleNames({ after }: Pick<Change, 'after'>): Finding[] {
  const named = [
    ...after.types.map(({ name, storedName }) => ({ place: name, name: storedName })),
    ...after.fields
      .filter(({ origin }) => !origin)
      .map(({ place, predicate }) => ({ place, name: predicate })),
  ];
  return named
    .filter(({ name }) => !isSpellable(name) || isReserved(name))
    .map(({ place, name }) =>
      finding(
        'impossible_change',
        place,
        `Dgraph can't store anything under the name ${JSON.stringify(name)}.`,
        'Give @dgraph a name that has no space, quote or bracket, and does not begin with "dgraph.".',
      ),
    );
}

/**
 * What Dgraph calls valid, saves, and then fails to apply. It goes by its own predicates, which include those of
 * fields that were removed long ago.
 */
export function impossibleChanges(change: Change): Promise<Finding[]> {
  const declared = change.after.fields.filter(({ origin }) => !origin);
  return inTurn(declared, async (field) => {
    const obstacle = obstacleTo(field, change);
    if (!obstacle) return [];
    const { place, predicate } = field;
    const count = await change.data.count({ root: `has(${bracketed(predicate)})` });
    if (count === 0 && obstacle.needsData) return [];
    const message = `Dgraph can't turn the predicate ${predicate} from ${obstacle.from} into ${obstacle.to}. It has values on ${counted(count)}.`;
    const remedy = `Give the field a new predicate, as with @dgraph(pred: ${JSON.stringify(`${predicate}2`)}), and copy the values there. Or delete them for good, by sending ${JSON.stringify({ drop_attr: predicate })} to Dgraph's /alter (${MANUAL}).`;
    return [finding('impossible_change', place, message, remedy)];
  });
}

function obstacleTo(field: StoredField, { data }: Change) {
  const stored = data.predicateOf(field);
  if (!stored) return undefined;
  const between = (type: string, one: string, other: string) => {
    const [was, is] = [stored.type === type, field.dqlType === type];
    return was === is ? undefined : was ? { from: one, to: other } : { from: other, to: one };
  };
  if (stored.list && !field.isDqlList) return { from: 'a list', to: 'a single value', needsData: false };
  const password = between('password', 'a password', 'an ordinary field');
  if (password) return { ...password, needsData: stored.type === 'uid' };
  const edge = between('uid', 'an edge', 'a scalar');
  return edge && { ...edge, needsData: true };
}
