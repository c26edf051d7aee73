import type { OperationTypeNode } from 'graphql';
import type { Lookups } from './lookups.ts';
import { entryOf, type FieldModel, type SchemaHeaders, type SchemaModel, type TypeModel } from './model.ts';

export type Generated =
  'get' | 'query' | 'aggregate' | 'password' | 'similar' | 'entities' | 'add' | 'update' | 'delete';

/** A field of the API that Dgraph serves. */
export interface Field extends FieldModel {
  /** What it does, if it is a root field that Dgraph generated, or the aggregate of a list. */
  generated?: Generated;
  /** The type whose nodes it reads or writes, where `type` is only a payload or an aggregate's result. */
  subject?: string;
  /** Set when only its name was there to go by. Its `type` is then empty. */
  isGuess?: boolean;
}

/** What cost and guards ask about a field. The answers come from the known schema, or are guessed from names. */
export interface Schema {
  /** Absent when the schema could not be read. */
  readonly model: SchemaModel | undefined;
  /** Those of a schema that can't be parsed may still be known. */
  readonly headers: SchemaHeaders;
  /** A field that the known schema lacks is guessed too, since the model may be older than Dgraph's schema. */
  field(parent: string, name: string): Field;
  /** One of the operator's own types. */
  type(name: string): TypeModel | undefined;
  lookups(name: string): Lookups;
  /** The object types that a value of this type can have. */
  membersOf(name: string): readonly string[];
}

export const ROOT_TYPES: Record<OperationTypeNode, string> = {
  query: 'Query',
  mutation: 'Mutation',
  subscription: 'Subscription',
};

export const isRootType = (name: string) =>
  name === 'Query' || name === 'Mutation' || name === 'Subscription';

export const isGeoType = (name: string) =>
  name === 'Point' || name === 'PointList' || name === 'Polygon' || name === 'MultiPolygon';

/** How Dgraph spells a type's name in its payloads and in the inputs of a union. */
export const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);

/** A field of one of the operator's types, with the input field that `@secret` adds. */
export function declaredField(type: TypeModel | undefined, name: string): FieldModel | undefined {
  return entryOf(type?.fields, name) ?? (name === type?.passwordField ? { type: 'String' } : undefined);
}

/** Whether a field leads to other nodes. */
export const isEdge = (schema: Schema, { type }: FieldModel) =>
  (schema.type(type)?.kind ?? 'enum') !== 'enum';

/** The member of a union that an input field such as `postRef` or `postFilter` stands for, or else nothing. */
export function memberNamed(schema: Schema, union: string, key: string, suffix: string): string {
  const stem = key.endsWith(suffix) ? key.slice(0, -suffix.length) : '';
  const { names } = schema.lookups(union);
  return [stem.charAt(0).toUpperCase() + stem.slice(1), stem].find((member) => names.has(member)) ?? '';
}
