import { argumentOf, entryIn, nameIn } from '../../src/internal.ts';
import type { Finding } from '../check/finding.ts';
import { breaking, type Change, inTurn, pairsIn, RUN_FIRST } from './change.ts';
import { bracketed, type Nodes, nodesOf, upsert, where } from './dql.ts';
import { type StoredField, typeOf } from './layout.ts';

const SQUARE = '[[0,0],[1,0],[1,1],[0,0]]';
const EXAMPLES = new Map([
  ['Int', '0'],
  ['Int64', '0'],
  ['Float', '0'],
  ['Boolean', 'false'],
  ['DateTime', '1970-01-01T00:00:00Z'],
  ['Point', "{'type':'Point','coordinates':[0,0]}"],
  ['Polygon', `{'type':'Polygon','coordinates':[${SQUARE}]}`],
  ['MultiPolygon', `{'type':'MultiPolygon','coordinates':[[${SQUARE}]]}`],
]);

/** A list without values reads as empty, whatever `!` it has. */
const needsValue = (field: StoredField | undefined) => Boolean(field?.isRequired && !field.isList);

/** The nodes that lack a value which the new schema requires. */
export function missingValues(change: Change): Promise<Finding[]> {
  const { data } = change;
  const required = pairsIn(change).filter(([field, was]) => needsValue(field) && !needsValue(was));
  return inTurn(required, async ([field]) => {
    const nodes = nodesOf(field.owner);
    const has = data.has(field);
    const count = await data.count(where(nodes, has && `not ${has}`));
    const ofDefault = field.defaults?.add ? ' Its @default fills only the nodes that are added later.' : '';
    return breaking(
      count,
      field.place,
      (lacking) =>
        `It is required, but has no value on ${lacking}, so reading it there would fail.${ofDefault}`,
      count > 0 ? remedyFor(field, nodes, change) : '',
    );
  });
}

function remedyFor(field: StoredField, nodes: Nodes, change: Change): string {
  const { after, data } = change;
  const optionalFirst = 'Release the field without its "!" first';
  // A backfill would put a made-up value in place of those that the old name has.
  const former = formerNamesOf(field, change);
  if (former.length > 0)
    return `If it is the new name of ${former.map(({ place }) => place).join(' or ')}, give it @dgraph(pred: ${JSON.stringify(former[0]?.address)}). Otherwise, release it without its "!" first.`;
  if (field.isKey) return `${optionalFirst}. Give each node a value of its own, and then add the "!".`;
  // Dgraph would guess the type of a predicate that it lacks: a list for an edge, and no languages.
  const isGuessedWrong = field.dqlType === 'uid' || field.languages.length > 0;
  if (isGuessedWrong && !data.has(field)) return `${optionalFirst}. Check then gives the backfill to run.`;

  const predicate = bracketed(field.predicate);
  const lacking = where(nodes, `not ${data.has(field) ?? `has(${predicate})`}`);
  if (field.dqlType !== 'uid') {
    const [language] = field.languages;
    const suffix = field.dqlType === 'geo' ? '^^<geo:geojson>' : language ? `@${language}` : '';
    const statement = `uid(nodes) ${predicate} ${JSON.stringify(exampleFor(field, change))}${suffix} .`;
    return `Leave out the "!", or fill the field. ${RUN_FIRST}, with a value of your choice:\n${upsert(lacking, 'set', statement)}`;
  }
  const inverse = after.inverseOf(field);
  if (inverse && !inverse.isList)
    return `Link each node to a ${field.type} of its own first, or leave out the "!".`;
  const back = inverse ? [`<ID> ${bracketed(inverse.predicate)} uid(nodes) .`] : [];
  const backfill = upsert(lacking, 'set', `uid(nodes) ${predicate} <ID> .`, ...back);
  return `Leave out the "!", or fill the field. ${RUN_FIRST}, with the id of a ${field.type} in place of ID:\n${backfill}`;
}

/** The fields of its type that are gone, if it is new itself. */
function formerNamesOf(field: StoredField, { before, after }: Change): StoredField[] {
  if (!before || before.counterpartOf(field)) return [];
  const earlier = before.holdersOf(field.owner).flatMap(({ fields }) => fields);
  return earlier.filter((other) => typeOf(other) === typeOf(field) && !after.counterpartOf(other));
}

function exampleFor({ owner, name, type }: StoredField, { after: { schema } }: Change): string {
  const definition = schema.definitionOf(owner.name, name) ?? {};
  const byDefault = nameIn(entryIn(argumentOf(definition, 'default', 'add'), 'value'));
  if (byDefault === '$now' && type === 'DateTime') return new Date().toISOString();
  return byDefault ?? schema.api.type(type)?.values?.[0] ?? EXAMPLES.get(type) ?? 'unknown';
}
