import { entryOf, type FieldModel, namesOf, type TypeModel } from '../schema/model.ts';
import { BUILT_IN_OUTPUTS, fieldsIn } from './built-in.ts';
import { declaredTypes, hasManyLanguages, isEmbedding, isId, isKey, isOrderable } from './inputs.ts';
import {
  type Field,
  type FieldTypes,
  type Generated,
  isRootType,
  lowerFirst,
  NO_ARGUMENTS,
  type OutputType,
  objectType,
  type Types,
  typeRef,
} from './types.ts';

// The fields that Dgraph generates, and their arguments.

/** The root fields of a stored type, which has its name in place of the `%`. */
const ROOT_FIELDS: [string, Generated][] = [
  ['get%', 'get'],
  ['querySimilar%ById', 'similar'],
  ['querySimilar%ByEmbedding', 'similar'],
  ['check%Password', 'password'],
  ['query%', 'query'],
  ['aggregate%', 'aggregate'],
  ['add%', 'add'],
  ['update%', 'update'],
  ['delete%', 'delete'],
];
const PAYLOADS: Partial<Record<Generated, string>> = { add: 'Add', update: 'Update', delete: 'Delete' };
const ENTITY = '_Entity';
const OF_INTROSPECTION = objectType('', { includeDeprecated: 'Boolean' }, { ignoresNull: true });

export const TYPENAME = fieldOf('String!');

function fieldOf(text: string, taken?: FieldTypes, more?: Partial<Field>): Field {
  const { name, item, isRequired } = typeRef(text);
  const implied = item && name.startsWith('__') ? OF_INTROSPECTION : NO_ARGUMENTS;
  const shape = { isList: item !== undefined, isRequired, hasRequiredItems: item?.isRequired };
  return { type: name, ...shape, arguments: taken ? objectType('', taken) : implied, ...more };
}

const declared = (field: FieldModel, taken?: FieldTypes): Field => ({
  ...field,
  arguments: field.takes || taken ? objectType('', { ...field.takes, ...taken }) : NO_ARGUMENTS,
});

function ofList(type: string, schema: Types): FieldTypes {
  return { filter: `${type}Filter`, order: schema.input(`${type}Order`)?.name, first: 'Int', offset: 'Int' };
}

const aggregateOf = (subject: string) =>
  fieldOf(`${subject}AggregateResult`, { filter: `${subject}Filter` }, { generated: 'aggregate', subject });

export function deriveOutput(name: string, schema: Types): OutputType | undefined {
  const fields = fieldsOf(name, schema);
  const members = schema.membersOf(name);
  return fields && { fields: new Map(fields), members: new Set(members.length > 0 ? members : [name]) };
}

function fieldsOf(name: string, schema: Types): [string, Field][] | undefined {
  const plain = (types: Record<string, string>) =>
    Object.entries(types).map(([key, text]): [string, Field] => [key, fieldOf(text)]);
  if (isRootType(name) || (name === ENTITY && schema.membersOf(name).length > 0)) return [];
  const type = schema.type(name);
  if (type) return type.kind === 'enum' || type.kind === 'input' ? undefined : fieldsOfNode(type, schema);
  const builtIn = entryOf(BUILT_IN_OUTPUTS, name);
  if (builtIn) return plain(fieldsIn(builtIn));

  const aggregated = schema.storedType(/^(\w+)AggregateResult$/.exec(name)?.[1] ?? '');
  if (aggregated) return plain(statisticsOf(aggregated));
  const [, verb, written = ''] = /^(Add|Update|Delete)(\w+)Payload$/.exec(name) ?? [];
  if (!schema.storedType(written)) return undefined;
  const counts = plain(verb === 'Delete' ? { msg: 'String', numUids: 'Int' } : { numUids: 'Int' });
  return [[lowerFirst(written), fieldOf(`[${written}]`, ofList(written, schema))], ...counts];
}

function fieldsOfNode(type: TypeModel, schema: Types): [string, Field][] {
  const fields: [string, Field][] = [];
  if (isSearchedBySimilarity(type)) fields.push(['vector_distance', fieldOf('Float')]);
  for (const [name, field] of Object.entries(type.fields)) {
    const isStoredEdge = !type.isRemote && !field.custom && schema.isEdge(field);
    const taken = field.isList ? () => ofList(field.type, schema) : () => ({ filter: `${field.type}Filter` });
    fields.push([name, declared(field, isStoredEdge ? taken() : undefined)]);
    if (isStoredEdge && field.isList && schema.type(field.type)?.kind !== 'union')
      fields.push([`${name}Aggregate`, aggregateOf(field.type)]);
  }
  return fields;
}

const isSearchedBySimilarity = (type: TypeModel) =>
  !type.isRemote && !type.withheld?.includes('get') && namesOf(type, isEmbedding).length > 0;

function statisticsOf({ fields }: TypeModel): Record<string, string> {
  const statistics: Record<string, string> = { count: 'Int' };
  for (const [name, field] of Object.entries(fields)) {
    const { type, isList, custom, isForeign } = field;
    if (isOrderable(field) || hasManyLanguages(field))
      Object.assign(statistics, { [`${name}Min`]: type, [`${name}Max`]: type });
    if (/^(Int|Int64|Float)$/.test(type) && !isList && !custom && !isForeign)
      Object.assign(statistics, { [`${name}Sum`]: type, [`${name}Avg`]: 'Float' });
  }
  return statistics;
}

/** All that a root type may have. `deriveRootField` says which of them it has. */
export function possibleRootFields(root: string, schema: Types): string[] {
  const custom = Object.keys(schema.type(root === 'Mutation' ? root : 'Query')?.fields ?? {});
  const types = Object.keys(schema.model?.types ?? {});
  const generated = ROOT_FIELDS.flatMap(([pattern]) => types.map((type) => pattern.replace('%', type)));
  return [...custom, ...generated, '_entities', '_service'];
}

export function deriveRootField(root: string, name: string, schema: Types): Field | undefined {
  const custom = entryOf(schema.type(root === 'Mutation' ? root : 'Query')?.fields, name);
  // Dgraph drops a @lambda mutation that it takes for a generated one without its input.
  const impliedInput = /^(add|update)/.test(name) && `${name.charAt(0).toUpperCase()}${name.slice(1)}Input`;
  if (root === 'Mutation' && custom?.custom === 'lambda' && impliedInput && !schema.input(impliedInput))
    return undefined;
  if (custom) return root !== 'Subscription' || custom.isSubscribed ? declared(custom) : undefined;
  if (root === 'Query') {
    if (name === '__schema') return fieldOf('__Schema!');
    if (name === '__type') return fieldOf('__Type', { name: 'String!' });
    if (name === '_service' && schema.output(ENTITY)) return fieldOf('_Service!');
    if (name === '_entities' && schema.output(ENTITY))
      return fieldOf(`[${ENTITY}]!`, { representations: '[_Any!]!' }, { generated: 'entities' });
  }

  for (const [pattern, generated] of ROOT_FIELDS) {
    const owner = new RegExp(`^${pattern.replace('%', '(.+)')}$`).exec(name)?.[1] ?? '';
    const type = schema.storedType(owner);
    if (!type || type.kind === 'union' || type.withheld?.includes(generated)) continue;
    const isSubscribed = type.isSubscribed && /^(get|query|aggregate)$/.test(generated);
    if (root === 'Subscription' ? !isSubscribed : (root === 'Mutation') !== generated in PAYLOADS) continue;
    if (generated === 'aggregate') return aggregateOf(owner);
    const taken = argumentsOf(pattern, owner, type, schema);
    if (!taken) continue;
    if (generated in PAYLOADS)
      return fieldOf(`${PAYLOADS[generated]}${owner}Payload`, taken, { generated, subject: owner });
    const isList = generated === 'query' || generated === 'similar';
    return fieldOf(isList ? `[${owner}]` : owner, taken, { generated });
  }
  return undefined;
}

/** False where the type lacks what such a field needs. */
function argumentsOf(pattern: string, owner: string, type: TypeModel, schema: Types): FieldTypes | false {
  const filter = `${owner}Filter`;
  const keys = [...namesOf(type, isId).slice(0, 1), ...namesOf(type, isKey)];
  const lookups = keys.map((name) => [name, type.fields[name]?.type + (keys.length > 1 ? '' : '!')]);
  const lookup = keys.length > 0 && Object.fromEntries(lookups);
  const search = { by: `${owner}Embedding!`, topK: 'Int!', ef: 'Int', distance_threshold: 'Float', filter };
  const { passwordField } = type;
  const input = typeRef(`[Add${owner}Input!]!`, { use: 'store' });
  switch (pattern) {
    case 'get%':
      return lookup;
    case 'check%Password':
      return (
        lookup && !!passwordField && { ...declaredTypes(type, keys.slice(0, 1)), [passwordField]: 'String!' }
      );
    case 'querySimilar%ById':
      return isSearchedBySimilarity(type) && lookup && { ...lookup, ...search };
    case 'querySimilar%ByEmbedding':
      return isSearchedBySimilarity(type) && { vector: '[Float!]!', ...search };
    case 'add%':
      return !!schema.input(input.name) && { input, upsert: namesOf(type, isKey).length > 0 && 'Boolean' };
    case 'update%':
      return !!schema.input(`Update${owner}Input`) && { input: `Update${owner}Input!` };
    default:
      return pattern === 'delete%' ? { filter: `${filter}!` } : ofList(owner, schema);
  }
}
