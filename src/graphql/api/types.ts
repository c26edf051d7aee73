import type { FieldModel, SchemaModel, TypeModel } from '../schema/model.ts';

/** The types of a schema by name, from which others are derived. */
export interface Types {
  readonly model: SchemaModel | undefined;
  /** One of the operator's own. */
  type(name: string): TypeModel | undefined;
  /** One for which Dgraph generates fields and inputs. */
  storedType(name: string): TypeModel | undefined;
  /** Whether a field leads to other nodes. */
  isEdge(field: Pick<FieldModel, 'type'>): boolean;
  input(name: string): InputType | undefined;
  output(name: string): OutputType | undefined;
  /** The object types that a value of this type can have. */
  membersOf(name: string): readonly string[];
}

export type Generated =
  'get' | 'query' | 'aggregate' | 'password' | 'similar' | 'entities' | 'add' | 'update' | 'delete';

/** A field of the API that Dgraph serves. */
export interface Field extends FieldModel {
  arguments: InputType;
  /** What it does, if it is a root field that Dgraph generated, or the aggregate of a list. */
  generated?: Generated;
  /** The type whose nodes it reads or writes, where `type` is only a payload or an aggregate's result. */
  subject?: string;
  /** Set when only the request was there to go by. Its `type` is then empty. */
  isGuess?: boolean;
  /** Set for a guess that is probably one node. */
  mayBeList?: boolean;
}

/** An object type, an interface or a union. */
export interface OutputType {
  /** Empty for a root type, whose fields are derived one by one. */
  fields: ReadonlyMap<string, Field>;
  /** The object types that a value of it can have. */
  members: ReadonlySet<string>;
}

/** An object of an input, or the arguments of a field. */
export type Input = Record<string, unknown>;

/** An input object, an enum or a scalar. A guessed one may take values of several shapes. */
export interface InputType {
  name: string;
  /** What it takes, for a message. */
  expected: string;
  fields?: ReadonlyMap<string, TypeRef>;
  required?: readonly string[];
  /** Whether a field that is null is as good as left out. */
  ignoresNull?: boolean;
  /** Says what Dgraph would fail on in an object that has the right fields. */
  flawOf?(input: Input): string | false;
  /** Says why it lacks a field that a caller may well expect. */
  whyNot?(name: string): string | undefined;
  /** The likely type of a field that it lacks. */
  guessField?(name: string): TypeRef;
  /** For a guess, the items of a list that it takes. */
  guessedItem?: TypeRef;
  values?: ReadonlySet<string>;
  /** Gives a plain value in its one form, or else undefined. */
  read?(value: unknown, use: Use, mayGuess: boolean): unknown;
}

/** What Dgraph does with a value, which decides how it reads some scalars. It passes a custom field's on. */
export type Use = 'compare' | 'store' | 'remove' | 'pass';

/** The type of an argument or of an input's field. */
export interface TypeRef {
  /** As in `[ID!]`. Empty for a guess, which can't be declared to Dgraph. */
  text: string;
  name: string;
  isRequired: boolean;
  /** Set for a list. */
  item?: TypeRef;
  /** Set where the name is not enough to find it. */
  type?: InputType;
  /** Holds for all that is nested in the value. */
  use?: Use;
}

export function typeRef(text: string, more?: Pick<TypeRef, 'type' | 'use'>): TypeRef {
  const isRequired = text.endsWith('!');
  const bare = isRequired ? text.slice(0, -1) : text;
  const item = bare.startsWith('[') ? typeRef(bare.slice(1, -1)) : undefined;
  return { text, name: item?.name ?? bare, isRequired, item, type: more?.type, use: more?.use };
}

/** By name. One that is false or undefined is left out. */
export type FieldTypes = Record<string, string | TypeRef | false | undefined>;

export function objectType(name: string, types: FieldTypes, more?: Partial<InputType>): InputType {
  const fields = new Map<string, TypeRef>();
  for (const [key, type] of Object.entries(types))
    if (type) fields.set(key, typeof type === 'string' ? typeRef(type) : type);
  const required = [...fields].filter(([, { isRequired }]) => isRequired).map(([key]) => key);
  return { name, expected: `an object of the type ${name}`, fields, required, ...more };
}

/** Dgraph would read one of its fields, and not always the same. */
export const ONE_OF: Partial<InputType> = {
  ignoresNull: true,
  flawOf: (input) => Object.keys(input).length !== 1 && 'must have exactly one field that is not null',
};

export function enumType(name: string, names: readonly string[]): InputType | undefined {
  const fold = (text: string) => text.toUpperCase().toLowerCase();
  const [values, folded] = [new Set(names), new Set(names.map(fold))];
  // Dgraph would take one in another letter case, and store it so. One that it has stored must stay removable.
  const read: InputType['read'] = (value, use, mayGuess) =>
    typeof value === 'string' &&
    (values.has(value) || (folded.has(fold(value)) ? use === 'remove' : mayGuess))
      ? value
      : undefined;
  return values.size > 0 ? { name, expected: `a value of the enum ${name}`, values, read } : undefined;
}

export const NO_ARGUMENTS = objectType('', {});

/** The type of a field of the model, with another name in its middle. */
export function spelledAs(name: string, { isList, isRequired, hasRequiredItems }: FieldModel): string {
  return `${isList ? `[${name}${hasRequiredItems ? '!' : ''}]` : name}${isRequired ? '!' : ''}`;
}

export const isRootType = (name: string) =>
  name === 'Query' || name === 'Mutation' || name === 'Subscription';

/** Whether its arguments are the keys of one node. */
export const isLookup = ({ generated }: Field) => generated === 'get' || generated === 'password';

export const isGeoType = (name: string) =>
  name === 'Point' || name === 'PointList' || name === 'Polygon' || name === 'MultiPolygon';

/** How Dgraph spells a type's name in its payloads and in the inputs of a union. */
export const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);
