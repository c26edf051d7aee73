import { type FieldModel, storedFields, type TypeModel } from '../../src/internal.ts';
import type { InputSchema } from '../check/input-schema.ts';

export const GEO_TYPES = ['Point', 'Polygon', 'MultiPolygon'];
const DQL_TYPES = new Map([
  ['Int', 'int'],
  ['Int64', 'int'],
  ['Float', 'float'],
  ['Boolean', 'bool'],
  ['DateTime', 'datetime'],
  ...GEO_TYPES.map((name) => [name, 'geo'] as const),
]);

/** An object type or an interface, as its nodes are stored. */
export interface StoredType {
  name: string;
  model: TypeModel;
  /** Its name in `dgraph.type`. */
  storedName: string;
  fields: StoredField[];
}

export interface StoredField extends FieldModel {
  name: string;
  owner: StoredType;
  /** As in `Post.title`. */
  place: string;
  predicate: string;
  /** The tags that follow the predicate's `@`. */
  languages: string[];
  /** The predicate with those tags. Fields that have the same address show the same values. */
  address: string;
  /** The predicate's type in Dgraph's own schema. */
  dqlType: string;
  isDqlList: boolean;
}

/** Where a GraphQL schema keeps its data. Two schemas meet here, whatever they call their types and fields. */
export class Layout {
  readonly schema: InputSchema;
  readonly types: StoredType[];
  readonly objects: StoredType[];

  constructor(schema: InputSchema) {
    this.schema = schema;
    this.types = schema.storedTypes().map(([name, model]) => {
      const type: StoredType = { name, model, storedName: model.storedName ?? name, fields: [] };
      type.fields = storedFields(schema.api, name).map((field) => this.#stored(type, field));
      return type;
    });
    this.objects = this.types.filter(({ model }) => model.kind === 'object');
  }

  get fields(): StoredField[] {
    return this.types.flatMap(({ fields }) => fields);
  }

  named(name: string): StoredType | undefined {
    return this.types.find((type) => type.name === name);
  }

  /** The types here that have the nodes of a type of another schema. */
  holdersOf({ storedName }: StoredType): StoredType[] {
    return this.types.filter((type) => type.storedName === storedName);
  }

  /** The field here that shows the values of a field of another schema, on the same nodes. */
  counterpartOf({ owner, address, name }: StoredField): StoredField | undefined {
    const fields = this.holdersOf(owner).flatMap((type) => type.fields);
    const same = fields.filter((field) => field.address === address);
    return same.find((field) => field.name === name) ?? same[0];
  }

  /** The object types that a type, an interface or a union stands for. */
  membersOf(name: string): StoredType[] {
    return this.schema.api.membersOf(name).flatMap((member) => this.named(member) ?? []);
  }

  inverseOf({ type, inverse }: StoredField): StoredField | undefined {
    return inverse ? this.named(type)?.fields.find(({ name }) => name === inverse) : undefined;
  }

  #stored(owner: StoredType, { key, ...field }: ReturnType<typeof storedFields>[number]): StoredField {
    const { api } = this.schema;
    const { name } = field;
    const tags = key.split('@')[1];
    const dqlType =
      (name === owner.model.passwordField && 'password') ||
      (field.isEmbedding && 'float32vector') ||
      (api.isEdge(field) ? 'uid' : (DQL_TYPES.get(field.type) ?? 'string'));
    return {
      ...field,
      owner,
      place: `${owner.name}.${name}`,
      languages: tags?.split(':') ?? [],
      address: key,
      dqlType,
      // Dgraph gives a list of points a predicate for one.
      isDqlList: Boolean(field.isList) && dqlType !== 'geo' && dqlType !== 'float32vector',
    };
  }
}

/** As the schema spells it, without any `!`. */
export const typeOf = ({ type, isList }: FieldModel) => (isList ? `[${type}]` : type);
