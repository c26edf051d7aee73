import type { Schema } from '../../graphql/api/schema.ts';
import { storedAs } from '../../graphql/reading/predicates.ts';
import type { FieldModel, TypeModel } from '../../graphql/schema/model.ts';

/** A field of an object type, and where it is stored. */
export interface StoredField extends FieldModel {
  owner: string;
  name: string;
  predicate: string;
  /** The predicate, with the field's language if it has one. */
  key: string;
}

const storages = new WeakMap<Schema, Storage>();

/** The GraphQL schema as DQL meets it: by the names in `dgraph.type`, and by predicates. */
export class Storage {
  readonly schema: Schema;
  readonly #typesByStoredName: Map<string, string[]>;
  readonly #fieldsByType: Map<string, StoredField[]>;
  readonly #fieldsByPredicate: Map<string, StoredField[]>;

  static of(schema: Schema): Storage {
    const storage = storages.get(schema) ?? new Storage(schema);
    storages.set(schema, storage);
    return storage;
  }

  private constructor(schema: Schema) {
    this.schema = schema;
    const types = Object.keys(schema.model?.types ?? {}).filter((name) =>
      /object|interface/.test(schema.storedType(name)?.kind ?? ''),
    );
    const fields = types.filter((name) => this.isObject(name)).flatMap((name) => storedFields(schema, name));
    this.#typesByStoredName = Map.groupBy(types, (name) => this.storedName(name));
    this.#fieldsByType = Map.groupBy(fields, ({ owner }) => owner);
    this.#fieldsByPredicate = Map.groupBy(fields, ({ predicate }) => predicate);
  }

  isObject(type: string): boolean {
    return this.schema.type(type)?.kind === 'object';
  }

  storedName(type: string): string {
    return this.schema.type(type)?.storedName ?? type;
  }

  /** The object types and interfaces that these values of `dgraph.type` stand for. */
  typesNamed(storedNames: Iterable<string>): string[] {
    return [...storedNames].flatMap((name) => this.#typesByStoredName.get(name) ?? []);
  }

  fieldsOf(type: string): StoredField[] {
    return this.#fieldsByType.get(type) ?? [];
  }

  /** Empty for a predicate outside the GraphQL schema. */
  fieldsIn(predicate: string): StoredField[] {
    return this.#fieldsByPredicate.get(predicate) ?? [];
  }
}

/** Those that have values of their own, the password among them. A reverse edge has none. */
export function storedFields(schema: Schema, owner: string): StoredField[] {
  const { fields, passwordField } = schema.type(owner) as TypeModel;
  const password = passwordField ? { [passwordField]: { type: 'String' } } : {};
  return Object.entries<FieldModel>({ ...fields, ...password }).flatMap(([name, field]) => {
    const predicate = storedAs(schema, owner, name);
    if (!predicate || predicate.startsWith('~')) return [];
    return { ...field, owner, name, predicate, key: field.predicate ?? predicate };
  });
}
