import {
  type ConstDirectiveNode,
  type FieldDefinitionNode,
  Kind,
  type ObjectTypeDefinitionNode,
  parse,
  print,
  valueFromASTUntyped,
} from 'graphql';

// The judge's own idea of a schema. It shares no code with the gateway's model, whose mistakes it has to see.

export interface Field {
  name: string;
  type: string;
  isList: boolean;
  isRequired: boolean;
  /** Without `~` or a language. Absent when Dgraph stores nothing for the field. */
  predicate?: string;
  /** The predicate with its language, as a dump names it. Absent too when the field is only a view of others. */
  cell?: string;
  isUid: boolean;
  isResolved: boolean;
  isVector: boolean;
  /** The type among whose nodes its values are unique. */
  uniqueIn?: string;
  defaults: { add?: unknown; update?: unknown };
  inverse?: string;
}

export interface NodeType {
  name: string;
  isInterface: boolean;
  /** Its value of `dgraph.type`. */
  storedAs: string;
  interfaces: string[];
  /** With the inherited ones, and that of `@secret`. */
  fields: Map<string, Field>;
  hasUpdateRule: boolean;
  /** The field of `@key`. */
  entityKey?: string;
}

export interface Layout {
  types: Map<string, NodeType>;
  unions: Map<string, string[]>;
  customRootFields: string[];
}

type Definition = Omit<ObjectTypeDefinitionNode, 'kind'> & { kind: Kind };
type Directed = { directives?: readonly ConstDirectiveNode[] };

const WITH_FIELDS: Kind[] = [
  Kind.OBJECT_TYPE_DEFINITION,
  Kind.OBJECT_TYPE_EXTENSION,
  Kind.INTERFACE_TYPE_DEFINITION,
];

function directive({ directives = [] }: Directed, name: string): Record<string, string> | undefined {
  const found = directives.find((each) => each.name.value === name);
  const entries = found?.arguments?.map(({ name, value }) => [name.value, valueFromASTUntyped(value)]);
  return found && Object.fromEntries(entries ?? []);
}

const storedName = (definition: Definition) => directive(definition, 'dgraph')?.type ?? definition.name.value;

export function layoutOf(sdl: string): Layout {
  const { definitions } = parse(sdl);
  const all = definitions.filter(({ kind }) => WITH_FIELDS.includes(kind)) as Definition[];
  const roots = all.filter(({ name }) => name.value === 'Query' || name.value === 'Mutation');
  const stored = all.filter((each) => !roots.includes(each) && !directive(each, 'remote'));

  const types = new Map(stored.map((definition) => [definition.name.value, typeOf(definition, stored)]));
  for (const { fields } of types.values())
    for (const { name, type, inverse = '' } of fields.values())
      for (const target of types.values()) {
        const back = target.fields.get(inverse);
        if (back && (target.name === type || target.interfaces.includes(type))) back.inverse ??= name;
      }

  const unions = definitions.filter((each) => each.kind === Kind.UNION_TYPE_DEFINITION);
  return {
    types,
    unions: new Map(unions.map(({ name, types = [] }) => [name.value, types.map(print)])),
    customRootFields: roots.flatMap(({ fields = [] }) => fields.map(({ name }) => name.value)),
  };
}

function typeOf(definition: Definition, all: Definition[]): NodeType {
  const name = definition.name.value;
  const interfaces = definition.interfaces?.map(print) ?? [];
  const family = [definition, ...all.filter((each) => interfaces.includes(each.name.value))];
  const fields = family.flatMap((owner) =>
    [...(owner.fields ?? []), ...secretOf(owner)].map((field) => fieldOf(field, owner, name)),
  );
  return {
    name,
    isInterface: definition.kind === Kind.INTERFACE_TYPE_DEFINITION,
    storedAs: storedName(definition),
    interfaces,
    fields: new Map(fields.map((field) => [field.name, field])),
    hasUpdateRule: family.some((each) => directive(each, 'auth')?.update),
    entityKey: directive(definition, 'key')?.fields,
  };
}

function secretOf(owner: Definition): readonly FieldDefinitionNode[] {
  const { field, pred } = directive(owner, 'secret') ?? {};
  if (!field) return [];
  const text = `type T { ${field}: Password ${pred ? `@dgraph(pred: "${pred}")` : ''} }`;
  return (parse(text).definitions[0] as Definition).fields ?? [];
}

function fieldOf(node: FieldDefinitionNode, owner: Definition, typeName: string): Field {
  const name = node.name.value;
  const written = print(node.type);
  const type = written.replace(/\W/g, '');
  const key = directive(node, 'id');
  const isExternal = directive(node, 'external') !== undefined;
  const isUid = type === 'ID' && !isExternal;
  const isResolved = Boolean(directive(node, 'custom') ?? directive(node, 'lambda'));
  const cell = (directive(node, 'dgraph')?.pred ?? `${storedName(owner)}.${name}`).replace(/[<>]/g, '');
  const isStored = !isUid && !isResolved;
  return {
    name,
    type,
    isList: written.startsWith('['),
    // Another service has the value of an external field, unless it is the key.
    isRequired: written.endsWith('!') && (!isExternal || directive(owner, 'key')?.fields === name),
    predicate: isStored ? cell.replace(/^~|@.*/g, '') : undefined,
    cell: isStored && !/^~|@.*[:.]/.test(cell) ? cell : undefined,
    isUid,
    isResolved,
    isVector: directive(node, 'embedding') !== undefined,
    uniqueIn: key && (key.interface ? owner.name.value : typeName),
    defaults: directive(node, 'default') ?? {},
    inverse: directive(node, 'hasInverse')?.field,
  };
}

/** The object types that a value of this type can have. Empty for a scalar. */
export function membersOf({ types, unions }: Layout, name: string): NodeType[] {
  return [...types.values()].filter(
    (type) =>
      !type.isInterface &&
      (type.name === name || type.interfaces.includes(name) || unions.get(name)?.includes(type.name)),
  );
}

export const isEdge = ({ types, unions }: Layout, { type }: Field) => types.has(type) || unions.has(type);

/** Whether a read of this field fails on a node that has no value for it. A list is then just empty. */
export const needsValue = ({ isRequired, isList, cell }: Field) =>
  isRequired && !isList && cell !== undefined;
