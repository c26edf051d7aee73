import { type FieldModel, namesOf, predicateOf, type TypeModel } from '../schema/model.ts';
import type { Input } from './types.ts';

/** What is asked about a type for every value of an input, and so is worked out once. */
export interface Lookups {
  /** The field that holds a node's uid. */
  idField: string | undefined;
  keys: ReadonlySet<string>;
  hasRequiredKey: boolean;
  /** The fields without which Dgraph refuses to create a node that has a key. */
  demanded: readonly string[];
  /** The required fields, but for lists. Once a node lacks one, every read of that field fails on it. */
  required: ReadonlySet<string>;
  /** The same, by where they are stored. */
  requiredByPredicate: ReadonlyMap<string, readonly string[]>;
  /** Those of them that have no default for an add. */
  undefaulted: readonly string[];
  /** The fields that have a `@default`. */
  defaulted: readonly string[];
  /** The required ones that have it only for updates. Dgraph would create a nested node without them. */
  repairedWhenNested: readonly string[];
}

export function lookupsOf(owner: string, type: TypeModel): Lookups {
  // A federated type's external ID is an ordinary key.
  const isKey = (field: FieldModel) => field.isKey || (field.type === 'ID' && field.isExternal);
  const isStored = (field: FieldModel) =>
    field.isRequired && field.type !== 'ID' && !field.custom && !field.isExternal;
  const isRequired = (field: FieldModel) =>
    (isStored(field) || (isKey(field) && field.isRequired)) && !field.isList;
  const required = namesOf(type, isRequired);
  const placeOf = (name: string) => predicateOf(owner, name, type.fields[name] as FieldModel);
  // A nested interface takes only its keys.
  const isRepaired = ({ isRequired, defaults }: FieldModel) =>
    type.kind === 'object' && isRequired && defaults && !defaults.add;
  return {
    idField: namesOf(type, (field) => field.type === 'ID' && !isKey(field))[0],
    keys: new Set(namesOf(type, isKey)),
    hasRequiredKey: namesOf(type, (field) => field.isKey && field.isRequired).length > 0,
    demanded: namesOf(type, (field) => isStored(field) && !field.defaults),
    required: new Set(required),
    requiredByPredicate: Map.groupBy(required, placeOf),
    undefaulted: namesOf(type, (field) => isRequired(field) && !field.defaults?.add),
    defaulted: namesOf(type, (field) => field.defaults),
    repairedWhenNested: namesOf(type, isRepaired),
  };
}

/** The names of the keys that an object gives. */
export function keysIn({ keys }: Lookups, input: Input): string[] {
  const names: string[] = [];
  if (keys.size === 0) return names;
  for (const name in input)
    if (keys.has(name) && input[name] !== undefined && input[name] !== null) names.push(name);
  return names;
}

/** Those of a type that the schema lacks. */
export const NO_LOOKUPS = lookupsOf('', { kind: 'object', fields: {} });
