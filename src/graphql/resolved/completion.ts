import { AppError } from '../../base/app-error.ts';
import { type ErrorEntry, GatewayError, misuse } from '../../base/errors.ts';
import { stringifyBigInts } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import { isAbsent, pathOf, type Selection } from '../tree/tree.ts';
import { referenceKeys } from './fit.ts';
import { leafJson } from './leaves.ts';
import type { References } from './references.ts';
import { refuseIfTooLarge, sizeOfError } from './room.ts';

type Path = readonly (string | number)[];

/** An error in one place of an answer. An entry is one that Dgraph gave. */
export interface FieldError {
  error: GatewayError | AppError | ErrorEntry;
  selection?: Selection;
  path: Path | undefined;
}

const NULL = 'null';
/** A null that an error already accounts for. */
const FAILED = undefined;

type Json = string | typeof FAILED;

/** Selects from a resolver's value and coerces it, as the specification's CompleteValue does. */
export class Completion {
  readonly errors: FieldError[] = [];
  /** Of the request's answers so far, with this one. */
  size: number;
  readonly #schema: Schema;
  readonly #references: References;
  /** False in a first pass, which only gathers the references. */
  readonly #areRead: boolean;
  /** A list can have the same error for each of thousands of items. */
  readonly #made = new Map<string, GatewayError>();

  constructor(schema: Schema, references: References, areRead: boolean, size: number) {
    this.#schema = schema;
    this.#references = references;
    this.#areRead = areRead;
    this.size = size;
  }

  /** The JSON of a root field. */
  of(value: unknown, root: Selection): string {
    return this.#field(value, root, [root.key]) ?? NULL;
  }

  #field(value: unknown, selection: Selection, path: Path): Json {
    const { isList, isRequired } = selection.field;
    return this.#place(value, selection, path, Boolean(isList), Boolean(isRequired));
  }

  /** A place that may be null stops a failure. A required one hands it up. */
  #place(value: unknown, selection: Selection, path: Path, isList: boolean, isRequired: boolean): Json {
    const json = this.#value(value, selection, path, isList);
    if (!isRequired) return json ?? NULL;
    if (json !== NULL) return json;
    if (isAbsent(value)) return this.#misfit('null, which is required', selection, path);
    const message = `The node for ${pathOf(selection)} is missing or hidden, and the field can't be null.`;
    return this.#fail(message, () => new GatewayError('NOT_FOUND', message), selection, path);
  }

  #value(value: unknown, selection: Selection, path: Path, isList: boolean): Json {
    this.#spend(NULL.length);
    if (isAbsent(value)) return NULL;
    if (value instanceof AppError) return this.#report(value, selection, path);
    if (value instanceof Promise) return this.#misfit('a promise that it did not await', selection, path);
    if (value instanceof Error) throw value;
    if (isList) return this.#list(value, selection, path);

    const { type } = selection.field;
    if (selection.isLeaf) {
      const json = leafJson(value, type, this.#schema);
      this.#spend(json?.length ?? 0);
      return json ?? this.#misfit(`a value that is no ${type}`, selection, path);
    }
    if (typeof value !== 'object' || Array.isArray(value))
      return this.#misfit(`a value that is no object, in place of a ${type}`, selection, path);
    return this.#composite(value as Input, selection, path);
  }

  #list(value: unknown, selection: Selection, path: Path): Json {
    if (!Array.isArray(value) && !(value instanceof Set))
      return this.#misfit('a value that is no list', selection, path);
    const items: string[] = [];
    const isRequired = Boolean(selection.field.hasRequiredItems);
    for (const item of value) {
      const json = this.#place(item, selection, [...path, items.length], false, isRequired);
      if (json === FAILED) return FAILED;
      items.push(json);
    }
    return `[${items}]`;
  }

  #composite(value: Input, selection: Selection, path: Path): Json {
    const schema = this.#schema;
    const { type } = selection.field;
    const members = schema.membersOf(type);
    const isNamed = members.length > 1 && value.__typename !== undefined;
    const types = isNamed ? members.filter((member) => member === value.__typename) : members;
    const [first, second] = types;
    if (first && types.every((each) => schema.storedType(each)))
      return this.#node(value, types, selection, path);
    if (first && !second) return this.#object(value, first, selection, path);
    return this.#misfit(`an object without the __typename of a member of ${type}`, selection, path);
  }

  #object(value: Input, type: string, { below }: Selection, path: Path): Json {
    const members: string[] = [];
    for (const selection of below) {
      const { key, name } = selection;
      if (!selection.members.has(type)) continue;
      this.#spend(key.length);
      const json = this.#field(name === '__typename' ? type : value[name], selection, [...path, key]);
      if (json === FAILED) return FAILED;
      members.push(`"${key}":${json}`);
    }
    return `{${members}}`;
  }

  /** Only the key of a reference is used, so whatever else it holds never reaches the caller. */
  #node(reference: Input, types: readonly string[], selection: Selection, path: Path): Json {
    const nodes = this.#references.find(reference, types, selection);
    if (!nodes) {
      const keys = new Set(types.flatMap((type) => referenceKeys(this.#schema, type)));
      return this.#misfit(`a reference without a valid ${[...keys].join(' or ')}`, selection, path);
    }
    if (!this.#areRead) return '{}';
    const [node, other] = nodes;
    if (other)
      return this.#misfit('a reference that fits several types, without a __typename', selection, path);
    if (!node) return NULL;
    for (const entry of node.errors) this.#report(entry, selection, [...path, ...(entry.path ?? [])]);
    this.#spend(node.json?.length ?? 0);
    return node.json;
  }

  #misfit(what: string, selection: Selection, path: Path): Json {
    const diagnosis = `A resolver returned the wrong value for ${pathOf(selection)}: ${what}.`;
    return this.#fail(diagnosis, () => misuse(diagnosis), selection, path);
  }

  #fail(text: string, make: () => GatewayError, selection: Selection, path: Path): Json {
    const error = this.#made.get(text) ?? make();
    this.#made.set(text, error);
    return this.#report(error, selection, path);
  }

  #report(error: FieldError['error'], selection: Selection, path: Path): Json {
    const details = error instanceof AppError ? stringifyBigInts(error.details ?? '') : '';
    this.#spend(sizeOfError(error.message + details, path));
    this.errors.push({ error, selection, path });
    return FAILED;
  }

  #spend(characters: number): void {
    this.size += characters;
    refuseIfTooLarge(this.size);
  }
}
