import { type Finding, finding } from '../check/finding.ts';
import { PermanentError } from '../dgraph/retry.ts';
import { breaking, type Change, counted, inTurn, pairsIn } from './change.ts';
import { alwaysFits, fits } from './conversion.ts';
import { isOfAny, nodesOf } from './dql.ts';
import { type StoredField, typeOf } from './layout.ts';
import type { Row } from './stored-data.ts';

const EXAMPLES_SHOWN = 3;
const FAILED_CONVERSION = /strconv\.|parsing time|cannot convert|while unmarshalling/i;

/** The stored values and edges that don't fit the type which their field now has. */
export function misfits(change: Change): Promise<Finding[]> {
  return inTurn(pairsIn(change), async ([field, was]) => {
    const from = change.data.predicateOf(field)?.type;
    // Dgraph doesn't apply a change between those kinds at all.
    if (!from || (from === 'uid') !== (field.dqlType === 'uid') || [from, field.dqlType].includes('password'))
      return [];
    return from === 'uid' ? wrongTargets(field, was, change) : wrongValues(field, was, from, change);
  });
}

async function wrongValues(
  field: StoredField,
  was: StoredField | undefined,
  from: string,
  { before, after, data }: Change,
): Promise<Finding[]> {
  const allowed = after.schema.api.type(field.type)?.values;
  const allowedBefore = was && before?.schema.api.type(was.type)?.values;
  const removed = allowed && allowedBefore?.filter((value) => !allowed.includes(value));
  const isGeoList = field.dqlType === 'geo' && field.isList;
  const isSame = was?.type === field.type && was.dqlType === field.dqlType && !allowed && !allowedBefore;
  if (alwaysFits(from, field) || removed?.length === 0 || (isSame && (!isGeoList || was.isList))) return [];

  const misfit = await tally(
    data.rows(field, nodesOf(field.owner)),
    (value) => Boolean(isGeoList) || !fits(value, from, field, allowed),
  ).catch((error: unknown) => {
    // Values that can't be read now lose nothing, and the change may be what brings them back.
    if (error instanceof PermanentError && FAILED_CONVERSION.test(error.message)) return undefined;
    throw error;
  });
  if (!misfit) return [];
  const type = field.isEmbedding ? 'an embedding' : typeOf(field);
  const cause = removed?.length ? ` The enum no longer has ${removed.join(', ')}.` : '';
  return breaking(
    misfit.count,
    field.place,
    (nodes) =>
      `On ${nodes}${misfit.examples}, it has a value that can't be read unchanged as ${type}.${cause}`,
    removed?.length
      ? 'Give those nodes another value first, or keep the value in the enum.'
      : 'Correct or remove those values first. Or keep the field as it is, and add one of the new type beside it.',
  );
}

async function wrongTargets(
  field: StoredField,
  was: StoredField | undefined,
  { before, after, data }: Change,
): Promise<Finding[]> {
  const members = after.membersOf(field.type);
  const isMember = (storedName: string) => members.some((member) => member.storedName === storedName);
  const dropped = was && before?.membersOf(was.type).filter(({ storedName }) => !isMember(storedName));
  if (dropped?.length === 0) return [];

  // An edge to a node that was deleted is no worse off than before.
  const tests = [dropped ? isOfAny(dropped) : 'has(dgraph.type)'];
  if (members.length > 0) tests.push(`not ${isOfAny(members)}`);
  const edges = data.rows(field, nodesOf(field.owner), `@filter(${tests.join(' and ')}) { uid }`);
  const { count, examples } = await tally(edges, () => true);
  return breaking(
    count,
    field.place,
    (nodes) =>
      `On ${nodes}${examples}, it has an edge to something that is no ${field.type}, and could not be read through it.`,
    'Remove those edges first, or give the field a union or an interface that has their targets too.',
  );
}

/** Of the fields that share a predicate, the last decides whether Dgraph lets it have languages. */
export function lostLanguages({ after, data }: Change): Promise<Finding[]> {
  const declared = after.fields.filter(({ origin }) => !origin);
  return inTurn(
    declared.filter(({ languages }) => languages.length > 0),
    async (field) => {
      const last = declared.findLast(({ predicate }) => predicate === field.predicate);
      if (!last || last.languages.length > 0) return [];
      const nodes = counted(await data.count(nodesOf(field.owner)));
      const message = `${last.place} comes after it, so Dgraph would allow no languages in ${field.predicate}, and every read of it would fail. The type has ${nodes}.`;
      return [finding('breaking_change', field.place, message, `Move it below ${last.place}.`)];
    },
  );
}

/** The examples are ids, since values may be private. */
async function tally(rows: AsyncIterable<Row<unknown>>, isMisfit: (value: unknown) => boolean) {
  const uids: string[] = [];
  let count = 0;
  for await (const { uid, values } of rows)
    if (values.some(isMisfit) && ++count <= EXAMPLES_SHOWN) uids.push(uid);
  return { count, examples: ` (${uids.join(', ')}${count > uids.length ? ', …' : ''})` };
}
