import { entryOf, type FieldModel, namesOf, type TypeModel } from '../schema/model.ts';
import { comparisons, fieldsIn, OPERATORS } from './built-in.ts';
import { guessFilterField, guessOperator, WRITTEN_VALUE } from './guessed.ts';
import {
  enumType,
  type FieldTypes,
  type InputType,
  isGeoType,
  lowerFirst,
  ONE_OF,
  objectType,
  spelledAs,
  type Types,
  typeRef,
} from './types.ts';

// The input types and enums that Dgraph generates, as `completeSchema` does in its graphql/schema/gqlschema.go.

/** The type that each index gives a field in a filter. One for vectors gives none. */
export const FILTERS_BY_INDEX: Record<string, string> = {
  bool: 'Boolean',
  int: 'IntFilter',
  int64: 'Int64Filter',
  float: 'FloatFilter',
  ...Object.fromEntries(['year', 'month', 'day', 'hour'].map((index) => [index, 'DateTimeFilter'])),
  hash: 'StringHashFilter',
  exact: 'StringExactFilter',
  term: 'StringTermFilter',
  fulltext: 'StringFullTextFilter',
  trigram: 'StringRegExpFilter',
  regexp: 'StringRegExpFilter',
  ngram: 'StringNgramFilter',
  point: 'PointGeoFilter',
  polygon: 'PolygonGeoFilter',
  multiPolygon: 'PolygonGeoFilter',
  hnsw: '',
};

type Derive = (name: string, owner: string, type: TypeModel, schema: Types) => InputType | undefined;

const OF_NODES: [RegExp, Derive][] = [
  [/^Add(\w+)Input$/, addInput],
  [/^Update(\w+)Input$/, updateInput],
  [/^(\w+)Patch$/, (name, _owner, type, schema) => nodeInput(name, optional(written(type, schema)))],
  [/^(\w+)Ref$/, reference],
  [/^(\w+)Filter$/, filter],
  [/^(\w+)HasFilter$/, (name, owner, type, schema) => enumType(name, presenceOf(owner, type, schema))],
  [/^(\w+)Order$/, order],
  [/^(\w+)Orderable$/, (name, _owner, type) => enumType(name, namesOf(type, isOrderable))],
  [/^(\w+)Embedding$/, (name, _owner, type) => enumType(name, namesOf(type, isEmbedding))],
  [/^(\w+)Type$/, (name, _owner, { kind, members = [] }) => enumType(name, kind === 'union' ? members : [])],
];

export function deriveInput(name: string, schema: Types): InputType | undefined {
  const declared = schema.type(name);
  if (declared?.kind === 'enum') return enumType(name, declared.values ?? []);
  if (declared?.kind === 'input') return objectType(name, declared.takes ?? {});
  for (const [pattern, derive] of OF_NODES) {
    const owner = pattern.exec(name)?.[1] ?? '';
    const type = schema.storedType(owner);
    if (type) return derive(name, owner, type, schema);
  }
  return undefined;
}

export const isId = ({ type, isForeign }: FieldModel) => type === 'ID' && !isForeign;
export const isKey = ({ isKey, isForeign }: FieldModel) => isKey && !isForeign;
export const isEmbedding = (field: FieldModel) => field.isEmbedding;
/** A view of whichever of several languages a text has. */
export const hasManyLanguages = ({ predicate }: FieldModel) => /@.*:/.test(predicate ?? '');

export function isOrderable(field: FieldModel): boolean {
  if (field.isExternal) return !field.isForeign;
  const isPlain = !field.isList && !field.custom && !hasManyLanguages(field);
  return isPlain && /^(Int|Int64|Float|String|DateTime)$/.test(field.type);
}

function isWritable({ type, isForeign, custom, predicate = '' }: FieldModel): boolean {
  return type !== 'ID' && !isForeign && !custom && !/^~|@(\.$|.*:)/.test(predicate);
}

/** The fields that a write can give a node. */
function written(type: TypeModel, schema: Types): Record<string, string> {
  const fields: Record<string, string> = {};
  for (const [name, field] of Object.entries(type.fields)) {
    const isNode = schema.isEdge(field);
    if (!isWritable(field) || (isNode && !hasReference(field.type, schema))) continue;
    const isRequired = field.isRequired && !field.defaults?.add;
    const given = isNode || isGeoType(field.type) ? `${field.type}Ref` : field.type;
    fields[name] = spelledAs(given, { ...field, isRequired });
  }
  if (type.passwordField) fields[type.passwordField] = 'String!';
  return fields;
}

/** Dgraph leaves out an input that would have no fields, and every field of that type. Edges can form a circle. */
function hasReference(name: string, schema: Types, within: string[] = []): boolean {
  const type = schema.storedType(name);
  const leadsOn = (other: string) => hasReference(other, schema, [...within, name]);
  if (!type || type.kind === 'union') return type?.members?.some(leadsOn) === true;
  const fields = Object.values(type.fields);
  if (fields.some((field) => isId(field) || isKey(field))) return true;
  if (type.kind === 'interface') return false;
  if (within.includes(name) || type.passwordField) return true;
  return fields.some((field) => isWritable(field) && (!schema.isEdge(field) || leadsOn(field.type)));
}

const optional = (fields: Record<string, string>) =>
  Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, type.replace(/!$/, '')]));

export const declaredTypes = (type: TypeModel, names: string[]) =>
  Object.fromEntries(
    names.map((name) => [name, spelledAs(type.fields[name]?.type ?? '', type.fields[name] as FieldModel)]),
  );

function nodeInput(name: string, fields: FieldTypes, more?: Partial<InputType>): InputType | undefined {
  const type = objectType(name, fields, { guessField: () => WRITTEN_VALUE, ...more });
  return type.fields?.size ? type : undefined;
}

function addInput(name: string, _owner: string, type: TypeModel, schema: Types): InputType | undefined {
  const id = declaredTypes(type, type.isExtension ? namesOf(type, isId) : []);
  return type.kind === 'object' ? nodeInput(name, { ...id, ...written(type, schema) }) : undefined;
}

function updateInput(name: string, owner: string, _type: TypeModel, schema: Types): InputType | undefined {
  const [set, remove] = (['store', 'remove'] as const).map((use) => typeRef(`${owner}Patch`, { use }));
  return schema.input(`${owner}Patch`) && objectType(name, { filter: `${owner}Filter!`, set, remove });
}

const byMember = (members: string[], suffix: string) =>
  Object.fromEntries(members.map((member) => [lowerFirst(member) + suffix, member + suffix]));

function reference(name: string, _owner: string, type: TypeModel, schema: Types): InputType | undefined {
  const members = type.members?.filter((member) => hasReference(member, schema)) ?? [];
  if (type.kind === 'union') return nodeInput(name, byMember(members, 'Ref'), ONE_OF);
  const [id, key] = [namesOf(type, isId).slice(0, 1), namesOf(type, isKey).slice(0, 1)];
  const others = type.kind === 'interface' ? declaredTypes(type, key) : written(type, schema);
  const fields = optional({ ...declaredTypes(type, id), ...others });
  const [only, second] = Object.keys(fields);
  if (only && !second && id.length + key.length > 0) fields[only] += '!';
  return nodeInput(name, fields);
}

function presenceOf(owner: string, type: TypeModel, schema: Types): string[] {
  const isStored = (field: FieldModel) =>
    field.type !== 'ID' && !field.custom && !field.isForeign && !hasManyLanguages(field);
  const hasDistance = !type.fields.vector_distance && schema.output(owner)?.fields.has('vector_distance');
  return namesOf(type, isStored).concat(hasDistance ? 'vector_distance' : []);
}

function order(name: string, owner: string, _type: TypeModel, schema: Types): InputType | undefined {
  const by = schema.input(`${owner}Orderable`)?.name;
  return by ? objectType(name, fieldsIn(`asc desc: ${by}, then: ${name}`)) : undefined;
}

function filter(name: string, owner: string, type: TypeModel, schema: Types): InputType {
  const more = { guessField: guessFilterField, whyNot: (key: string) => whyUnfiltered(owner, key, schema) };
  const ofMembers = type.kind === 'union' && byMember(type.members ?? [], 'Filter');
  if (ofMembers) return objectType(name, { memberTypes: `[${owner}Type!]`, ...ofMembers }, more);
  const conditions: FieldTypes = {};
  for (const [key, field] of Object.entries(type.fields))
    if (!field.isForeign) conditions[key] = field.type === 'ID' ? '[ID!]' : conditionOn(field, schema);
  const isGiven = (field: FieldModel) =>
    isWritable(field) && (schema.type(field.type)?.kind !== 'interface' || hasReference(field.type, schema));
  if (schema.input(`${owner}HasFilter`) && (type.passwordField || Object.values(type.fields).some(isGiven)))
    conditions.has = `[${owner}HasFilter]`;
  const list = Object.values(conditions).some((each) => each && each !== '[ID!]') && `[${name}]`;
  return objectType(name, { ...conditions, and: list, or: list, not: name }, more);
}

function conditionOn({ type, indexes = [] }: FieldModel, schema: Types): FieldTypes[string] {
  const isEnum = schema.type(type)?.kind === 'enum';
  const parts = indexes.flatMap((index): [string, FieldTypes][] => {
    const name = entryOf(FILTERS_BY_INDEX, index);
    if (isEnum && index === 'hash') return [[`${type}_hash`, { eq: type, in: `[${type}]` }]];
    if (isEnum && index === 'exact') return [[`${type}_exact`, comparisons(type, type)]];
    return name ? [[name, OPERATORS[name] ?? {}]] : [];
  });
  const name = parts.map(([each]) => each).join('_');
  if (name === '' || name === 'Boolean') return name;
  const operators = Object.assign({}, ...parts.map(([, fields]) => fields).reverse());
  const whyNot = () => `its index offers ${Object.keys(operators).join(', ')}`;
  return typeRef(name, { type: objectType(name, operators, { guessField: guessOperator, whyNot }) });
}

function whyUnfiltered(owner: string, name: string, schema: Types): string | undefined {
  const field = entryOf(schema.type(owner)?.fields, name);
  if (!field) return undefined;
  return schema.isEdge(field)
    ? `Dgraph's filters can't follow an edge. Filter ${name} where you select it and add @cascade, or start from ${field.type}`
    : `${owner}.${name} has no @search, so it can't be in a filter`;
}
