import { type FieldDefinitionNode, Kind, type NamedTypeNode, type NameNode, type TypeNode } from 'graphql';
import { headerName } from '../../config/setting-kinds.ts';
import { fieldsIn } from '../api/built-in.ts';
import { FILTERS_BY_INDEX } from '../api/inputs.ts';
import { Schema } from '../api/schema.ts';
import { typeRef } from '../api/types.ts';
import { authRulesOf } from './auth-rules.ts';
import { readAuthorization } from './authorization.ts';
import { argumentOf, directiveOf, entryIn, nameIn, type WithDirectives } from './directives.ts';
import { predicatesInDql } from './dql.ts';
import { entryOf, type FieldModel, predicateOf, type SchemaModel, type TypeModel } from './model.ts';
import { definitionsIn, typeText } from './syntax.ts';

interface TypeDefinition extends WithDirectives {
  kind: Kind;
  name: NameNode;
  fields?: readonly FieldDefinitionNode[];
  interfaces?: readonly NamedTypeNode[];
  types?: readonly NamedTypeNode[];
  values?: readonly { name: NameNode }[];
}

const KINDS: Partial<Record<Kind, TypeModel['kind']>> = {
  [Kind.OBJECT_TYPE_DEFINITION]: 'object',
  [Kind.OBJECT_TYPE_EXTENSION]: 'object',
  [Kind.INTERFACE_TYPE_DEFINITION]: 'interface',
  [Kind.INTERFACE_TYPE_EXTENSION]: 'interface',
  [Kind.UNION_TYPE_DEFINITION]: 'union',
  [Kind.ENUM_TYPE_DEFINITION]: 'enum',
  [Kind.INPUT_OBJECT_TYPE_DEFINITION]: 'input',
};
const KNOWN_DIRECTIVE =
  /^(auth|custom|default|deprecated|dgraph|embedding|extends|external|generate|hasInverse|id|key|lambda|lambdaOnMutate|provides|remote|remoteResponse|requires|search|secret|withSubscription)$/;
/** What a bare `@search` means for each type. An enum gets a hash. */
const DEFAULT_INDEXES = fieldsIn(
  'Boolean: bool, String: term, DateTime: year, Int: int, Int64: int64, Float: float, Point: point, Polygon: polygon, MultiPolygon: multiPolygon',
);

/** Makes the model of an input schema. What it throws names a line, and never quotes the text. */
export function parseSchema(sdl: string): SchemaModel {
  if (typeof sdl !== 'string') throw new TypeError('it must be text');
  const definitions = definitionsIn(sdl).filter(({ kind }) => KINDS[kind]) as TypeDefinition[];
  if (definitions.length === 0) throw new TypeError('it defines no type');
  const byName = new Map(definitions.map((definition) => [definition.name.value, definition]));
  const interfacesOf = ({ interfaces = [] }: TypeDefinition) =>
    interfaces.flatMap(({ name }) => byName.get(name.value) ?? []);

  const types: SchemaModel['types'] = Object.create(null);
  for (const definition of definitions) {
    const type = toType(definition, interfacesOf(definition));
    // `extend type Query` may stand beside `type Query`.
    Object.assign(type.fields, types[definition.name.value]?.fields);
    types[definition.name.value] = type;
  }
  for (const definition of definitions)
    for (const { name } of interfacesOf(definition)) types[name.value]?.members?.push(definition.name.value);
  completeInverses(types);
  noteReverses(types);
  noteProvided(definitions, types);

  const model = {
    types,
    sharers: noteSharedStorage(definitions, types),
    ...readAuthorization(sdl),
    resolverHeaders: resolverHeadersOf(definitions),
    novelties: noveltiesIn(definitions),
  };
  const schema = new Schema(model);
  for (const definition of definitions)
    (types[definition.name.value] as TypeModel).authRules = authRulesOf(
      [definition, ...interfacesOf(definition)],
      schema,
    );
  // A name that is cut out of a text can keep all of that text in memory.
  return JSON.parse(JSON.stringify(model, (_key, value) => (value === false ? undefined : value)));
}

function toType(definition: TypeDefinition, interfaces: TypeDefinition[]): TypeModel {
  const kind = KINDS[definition.kind] as TypeModel['kind'];
  if (kind === 'input') return { kind, fields: {}, takes: typesOf(definition.fields) };
  // An interface's field replaces the one that a type repeats, directives and all.
  const family = [definition, ...interfaces];
  const fields = family.flatMap((owner) =>
    (owner.fields ?? []).map(
      (field) => [field.name.value, toField(field, owner, owner !== definition)] as const,
    ),
  );
  const withheld = ['query', 'mutation'].flatMap((group) => {
    const switches = argumentOf(definition, 'generate', group);
    return (switches?.kind === Kind.OBJECT ? switches.fields : [])
      .filter(({ value }) => value.kind === Kind.BOOLEAN && !value.value)
      .map(({ name }) => name.value);
  });
  const own = new Set(definition.fields?.map(({ name }) => name.value));
  // Dgraph lists these first, which decides the key by which a password is checked.
  const first = interfaces
    .toReversed()
    .flatMap(({ name }) => fields.filter(([key, { origin }]) => origin === name.value && !own.has(key)));
  return {
    kind,
    // Only an ID can be in several interfaces, and Dgraph takes the first one's.
    fields: Object.fromEntries([...first, ...fields, ...fields.filter(([, { origin }]) => origin).reverse()]),
    members: kind === 'interface' ? [] : definition.types?.map(({ name }) => name.value),
    interfaces: interfaces.length > 0 ? interfaces.map(({ name }) => name.value) : undefined,
    storedName: nameIn(argumentOf(definition, 'dgraph', 'type')),
    values: definition.values?.map(({ name }) => name.value),
    withheld: withheld.length > 0 ? withheld : undefined,
    ...passwordOf(family),
    isRemote: has(definition, 'remote'),
    isSubscribed:
      has(definition, 'withSubscription') ||
      nameIn(argumentOf(definition, 'generate', 'subscription')) === 'true',
    isExtension: has(definition, 'extends') || definition.kind.endsWith('Extension'),
    isEntity: has(definition, 'key'),
    hasWebhook: family.some((node) => has(node, 'lambdaOnMutate')),
  };
}

function passwordOf(family: TypeDefinition[]): Pick<TypeModel, 'passwordField' | 'passwordPredicate'> {
  const owner = family.find((node) => has(node, 'secret'));
  if (!owner) return {};
  const passwordField = nameIn(argumentOf(owner, 'secret', 'field'));
  const storedType = nameIn(argumentOf(owner, 'dgraph', 'type')) ?? owner.name.value;
  const predicate = nameIn(argumentOf(owner, 'secret', 'pred'))?.replace(/[<>]/g, '');
  return { passwordField, passwordPredicate: predicate ?? `${storedType}.${passwordField}` };
}

function toField(field: FieldDefinitionNode, owner: TypeDefinition, isInherited: boolean): FieldModel {
  const { name: type, item, isRequired } = typeRef(typeText(field.type));
  const dql = nameIn(argumentOf(field, 'custom', 'dql'));
  const custom = dql !== undefined ? 'dql' : has(field, 'custom') ? 'http' : undefined;
  const defaultFor = (action: string) => nameIn(entryIn(argumentOf(field, 'default', action), 'value'));
  const storedType = nameIn(argumentOf(owner, 'dgraph', 'type'));
  return {
    type,
    isList: item !== undefined,
    isRequired,
    hasRequiredItems: item?.isRequired,
    takes: field.arguments?.length ? typesOf(field.arguments) : undefined,
    indexes: indexesOf(field, type),
    isKey: has(field, 'id'),
    isKeyOfInterface: nameIn(argumentOf(field, 'id', 'interface')) === 'true',
    isEmbedding: has(field, 'embedding'),
    defaults: directiveOf(field, 'default') && {
      add: defaultFor('add') !== undefined,
      update: defaultFor('update'),
    },
    isExternal: has(field, 'external'),
    isForeign: has(field, 'external') && nameIn(argumentOf(owner, 'key', 'fields')) !== field.name.value,
    isSubscribed: has(field, 'withSubscription') && has(field, 'custom'),
    custom: has(field, 'lambda') ? 'lambda' : custom,
    dqlPredicates: dql === undefined ? undefined : predicatesInDql(dql),
    inverse: nameIn(argumentOf(field, 'hasInverse', 'field')),
    origin: isInherited ? owner.name.value : undefined,
    predicate:
      nameIn(argumentOf(field, 'dgraph', 'pred'))?.replace(/[<>]/g, '') ??
      (storedType && `${storedType}.${field.name.value}`),
  };
}

/** Dgraph leaves their defaults out of its API. */
function typesOf(nodes: readonly { name: NameNode; type: TypeNode }[] = []): Record<string, string> {
  return Object.fromEntries(nodes.map(({ name, type }) => [name.value, typeText(type)]));
}

function listedIndexesOf(field: WithDirectives): string[] {
  const listed = argumentOf(field, 'search', 'by');
  const texts = listed?.kind === Kind.LIST ? listed.values.map(nameIn) : [];
  return texts.map((text = '') => text.replace(/\(.*/s, '').trim());
}

function indexesOf(field: FieldDefinitionNode, type: string): string[] | undefined {
  const listed = listedIndexesOf(field);
  const [isKey, isSearched] = [has(field, 'id'), has(field, 'search')];
  if (!isKey && !isSearched) return undefined;
  if (listed.length === 0)
    return [((isSearched || type !== 'String') && entryOf(DEFAULT_INDEXES, type)) || 'hash'];
  const lacksHash = isKey && !listed.includes('hash') && !listed.includes('exact');
  return listed.concat(lacksHash ? 'hash' : []).sort();
}

function noveltiesIn(definitions: TypeDefinition[]): string[] | undefined {
  const found = definitions
    .flatMap((definition): WithDirectives[] => [definition, ...(definition.fields ?? [])])
    .flatMap((node) => [
      ...(node.directives ?? []).flatMap(({ name }) =>
        KNOWN_DIRECTIVE.test(name.value) ? [] : `@${name.value}`,
      ),
      ...listedIndexesOf(node).flatMap((index) =>
        Object.hasOwn(FILTERS_BY_INDEX, index) ? [] : `the index ${index}`,
      ),
    ]);
  return found.length > 0 ? [...new Set(found)] : undefined;
}

function noteProvided(definitions: TypeDefinition[], types: SchemaModel['types']): void {
  for (const edge of definitions.flatMap(({ fields = [] }) => fields)) {
    for (const name of nameIn(argumentOf(edge, 'provides', 'fields'))?.split(/\s+/) ?? []) {
      const field = entryOf(types[typeRef(typeText(edge.type)).name]?.fields, name);
      if (field) field.isForeign = false;
    }
  }
}

/** `@hasInverse` is written on one side only, and holds for the members of an interface too. */
function completeInverses(types: SchemaModel['types']): void {
  for (const { fields } of Object.values(types)) {
    for (const [name, { type, inverse }] of Object.entries(fields)) {
      for (const target of inverse ? [type, ...(types[type]?.members ?? [])] : []) {
        const other = entryOf(types[target]?.fields, inverse as string);
        if (other) other.inverse ??= name;
      }
    }
  }
}

/** Each field that writes a predicate changes its reverse view, on whichever type it is declared. */
function noteReverses(types: SchemaModel['types']): void {
  const all = Object.entries(types).flatMap(([owner, { fields }]) =>
    Object.entries(fields).map(([name, field]) => ({ owner, name, field })),
  );
  const byPredicate = Map.groupBy(all, ({ field }) => field.predicate);
  for (const view of all.filter(({ field }) => field.predicate?.startsWith('~'))) {
    for (const { owner, name, field } of byPredicate.get(view.field.predicate?.slice(1)) ?? []) {
      if (owner === view.field.type) view.field.reverse = name;
      if (
        owner === view.field.type ||
        entryOf(types[field.type]?.fields, view.name)?.predicate === view.field.predicate
      )
        field.reverse ??= view.name;
    }
  }
}

/** An entry such as `Out:In` reads the header `In`. */
function resolverHeadersOf(definitions: TypeDefinition[]): string[] {
  const entries = definitions
    .flatMap(({ fields = [] }) => fields)
    .flatMap((field) => entryIn(argumentOf(field, 'custom', 'http'), 'forwardHeaders') ?? [])
    .flatMap((list) => (list.kind === Kind.LIST ? list.values : []));
  return [...new Set(entries.flatMap((entry) => headerName(nameIn(entry)?.split(':').at(-1) ?? '') ?? []))];
}

function noteSharedStorage(
  definitions: TypeDefinition[],
  types: SchemaModel['types'],
): SchemaModel['sharers'] {
  const places = definitions.flatMap((definition) => {
    const owner = definition.name.value;
    const storedType = nameIn(argumentOf(definition, 'dgraph', 'type')) ?? owner;
    const fields = Object.entries(types[owner]?.fields ?? {}).filter(([, { origin }]) => !origin);
    const predicates = fields.map(([name, field]) => predicateOf(owner, name, field));
    return [`type ${storedType}`, ...predicates].map((place) => ({ place, owner }));
  });
  const shared: [place: string, members: string[]][] = [];
  for (const [place, sharers] of Map.groupBy(places, ({ place }) => place)) {
    const owners = new Set(sharers.map(({ owner }) => owner));
    if (owners.size === 1) continue;
    const members = [...new Set([...owners].flatMap((owner) => types[owner]?.members ?? owner))];
    shared.push([place, members]);
    for (const type of members.map((member) => types[member] as TypeModel))
      type.sharedPlaces = [...(type.sharedPlaces ?? []), place];
  }
  return shared.length > 0 ? Object.fromEntries(shared) : undefined;
}

const has = (node: WithDirectives, directive: string) => directiveOf(node, directive) !== undefined;
