import { type FieldModel, predicateOf, type TypeModel } from '../schema/model.ts';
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

export function lookupsOf(owner: string, type: TypeModel | undefined): Lookups {
  const fields = Object.entries(type?.fields ?? {});
  const namesOf = (holds: (field: FieldModel) => unknown) =>
    fields.filter(([, field]) => holds(field)).map(([name]) => name);
  // A federated type's external ID is an ordinary key.
  const isKey = (field: FieldModel) => field.isKey || (field.type === 'ID' && field.isExternal);
  const isStored = (field: FieldModel) =>
    field.isRequired && field.type !== 'ID' && !field.custom && !field.isExternal;
  const isRequired = (field: FieldModel) =>
    (isStored(field) || (isKey(field) && field.isRequired)) && !field.isList;
  return {
    idField: namesOf((field) => field.type === 'ID' && !isKey(field))[0],
    keys: new Set(namesOf(isKey)),
    hasRequiredKey: fields.some(([, field]) => field.isKey && field.isRequired),
    demanded: namesOf((field) => isStored(field) && !field.defaults),
    required: new Set(namesOf(isRequired)),
    requiredByPredicate: Map.groupBy(namesOf(isRequired), (name) =>
      predicateOf(owner, name, type?.fields[name] as FieldModel),
    ),
    undefaulted: namesOf((field) => isRequired(field) && !field.defaults?.add),
    defaulted: namesOf((field) => field.defaults),
    // A nested interface takes only its keys.
    repairedWhenNested: namesOf(
      ({ isRequired, defaults }) => type?.kind === 'object' && isRequired && defaults && !defaults.add,
    ),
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
export const NO_LOOKUPS = lookupsOf('', undefined);
