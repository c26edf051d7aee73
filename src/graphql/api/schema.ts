import type { FieldNode } from 'graphql';
import { detached } from '../../base/detached.ts';
import {
  entryOf,
  type FieldModel,
  type SchemaHeaders,
  type SchemaModel,
  type TypeModel,
} from '../schema/model.ts';
import { BUILT_IN_INPUTS } from './built-in.ts';
import { guessField } from './guessed.ts';
import { deriveInput } from './inputs.ts';
import { type Lookups, lookupsOf, NO_LOOKUPS } from './lookups.ts';
import { deriveOutput, deriveRootField, possibleRootFields, TYPENAME } from './outputs.ts';
import { SCALARS } from './scalars.ts';
import { type Field, type InputType, isRootType, type OutputType, type Types } from './types.ts';

const SCALAR_NAMES = new Set(SCALARS.map(({ name }) => name));

/** The operator's schema, and the API that Dgraph generates from it. Each type of that is derived when it is asked for. */
export class Schema implements Types {
  /** Absent when the schema could not be read. */
  readonly model: SchemaModel | undefined;
  /** Those of a schema that can't be parsed may still be known. */
  readonly headers: SchemaHeaders;
  readonly #listFields: readonly string[];
  readonly #types = new Map<string, TypeModel>();
  readonly #inputs = new Map(BUILT_IN_INPUTS);
  readonly #outputs = new Map<string, OutputType>();
  readonly #rootFields = new Map<string, Field>();
  readonly #lookups = new Map<string, Lookups>();
  #entities: string[] | undefined;

  /** `listFields` is the setting LIST_FIELDS, for the fields that have to be guessed. */
  constructor(model?: SchemaModel, listFields: readonly string[] = [], headers: SchemaHeaders = model ?? {}) {
    this.model = model;
    this.headers = headers;
    this.#listFields = listFields;
  }

  type(name: string): TypeModel | undefined {
    return this.#types.get(name) ?? remember(this.#types, name, entryOf(this.model?.types, name));
  }

  storedType(name: string): TypeModel | undefined {
    const type = isRootType(name) ? undefined : this.type(name);
    return type && hasNodes(type) && !type.isRemote ? type : undefined;
  }

  isEdge(field: Pick<FieldModel, 'type'>): boolean {
    const type = this.type(field.type);
    return type !== undefined && hasNodes(type);
  }

  input(name: string): InputType | undefined {
    return this.#inputs.get(name) ?? remember(this.#inputs, name, deriveInput(name, this));
  }

  output(name: string): OutputType | undefined {
    if (SCALAR_NAMES.has(name)) return undefined;
    return this.#outputs.get(name) ?? remember(this.#outputs, name, deriveOutput(name, this));
  }

  /** A field that the API lacks is guessed, from its name and from how `node` selects it. */
  field(parent: string, name: string, node?: FieldNode): Field {
    if (name === '__typename') return TYPENAME;
    const known = isRootType(parent) ? this.#rootField(parent, name) : this.output(parent)?.fields.get(name);
    return known ?? guessField(parent, name, this.#listFields, node);
  }

  /** For a root type, this has to derive most of the API. */
  fieldNames(parent: string): string[] {
    if (!isRootType(parent)) return [...(this.output(parent)?.fields.keys() ?? [])];
    return possibleRootFields(parent, this).filter((name) => this.#rootField(parent, name));
  }

  lookups(name: string): Lookups {
    const known = this.#lookups.get(name);
    if (known) return known;
    const type = this.type(name);
    return remember(this.#lookups, name, type && lookupsOf(detached(name), type)) ?? NO_LOOKUPS;
  }

  membersOf(name: string): readonly string[] {
    if (name !== '_Entity') return this.type(name)?.members ?? [name];
    this.#entities ??= Object.keys(this.model?.types ?? {}).filter((type) => this.type(type)?.isEntity);
    return this.#entities;
  }

  /** These object types, and those that `@dgraph` stores under the same type name or predicates as one of them. */
  withSharers(names: Iterable<string>): Set<string> {
    const places = new Set([...names].flatMap((name) => this.type(name)?.sharedPlaces ?? []));
    return new Set([...names, ...[...places].flatMap((place) => this.model?.sharers?.[place] ?? [])]);
  }

  #rootField(root: string, name: string): Field | undefined {
    const key = `${root}.${name}`;
    return (
      this.#rootFields.get(key) ??
      remember(this.#rootFields, key, deriveRootField(root, detached(name), this))
    );
  }
}

/** Only what exists is remembered, so that no caller can make this grow beyond the schema. */
function remember<Value>(
  known: Map<string, Value>,
  name: string,
  value: Value | undefined,
): Value | undefined {
  if (value !== undefined) known.set(detached(name), value);
  return value;
}

const hasNodes = ({ kind }: TypeModel) => kind !== 'enum' && kind !== 'input';

/** A field of one of the operator's types, with the input field that `@secret` adds. */
export function declaredField(type: TypeModel | undefined, name: string): FieldModel | undefined {
  return entryOf(type?.fields, name) ?? (name === type?.passwordField ? { type: 'String' } : undefined);
}

/** The member of a union that an input field such as `postRef` or `postFilter` stands for, or else nothing. */
export function memberNamed(schema: Schema, union: string, key: string, suffix: 'Ref' | 'Filter'): string {
  const name = key.endsWith(suffix) && schema.input(union + suffix)?.fields?.get(key)?.name;
  return name ? name.slice(0, -suffix.length) : '';
}
