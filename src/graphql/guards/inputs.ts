import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { FieldModel } from '../schema/model.ts';
import { type Field, isGeoType, type Schema } from '../schema/schema.ts';
import { checkGeo, checkPossiblePolygon } from './geo.ts';
import { demandDate, demandNumber, HarmfulValue, isAbsent, itemsOf } from './items.ts';
import { checkEnum, memberNamed } from './named-values.ts';
import { checkVector } from './similarity.ts';
import { demandReadable } from './stored-values.ts';

type Input = Record<string, unknown>;

/** Checks what a generated add or update would write. `type` is empty when it is not known. */
export class InputGuard {
  readonly #schema: Schema;

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  add(type: string, input: unknown): void {
    if (input === null) throw new HarmfulValue('"input" must not be null');
    for (const node of itemsOf(input)) if (isRecord(node)) this.#fields(type, node, false);
  }

  update(type: string, { set, remove }: Input): void {
    if (isRecord(set)) this.#fields(type, set, false);
    if (!isRecord(remove)) return;
    this.#fields(type, remove, true);
    for (const name in remove) {
      const [before, after] = [remove[name], isRecord(set) ? set[name] : undefined];
      // Dgraph removes after it has set, and a null or an empty string removes any value.
      const isReplaced =
        !isAbsent(before) &&
        before !== '' &&
        !isAbsent(after) &&
        JSON.stringify(before) !== JSON.stringify(after);
      if (!isReplaced && this.#isRequiredValue(this.#schema.field(type, name)))
        throw new HarmfulValue(`${type}.${name} is required, so it can't be removed`);
    }
  }

  #fields(type: string, node: Input, isRemoval: boolean): void {
    for (const name in node) {
      const value = node[name];
      if (isAbsent(value)) continue;
      const field = this.#schema.field(type, name);
      if (field.isEmbedding && !isRemoval) checkVector(value, quoted(name));
      else for (const item of itemsOf(value)) this.#item(name, field, item, isRemoval);
    }
  }

  #item(name: string, field: Field, item: unknown, isRemoval: boolean): void {
    // A bad value that is already stored must stay removable.
    if (!isRemoval) demandReadable(field.type, item, name);
    const values = this.#schema.type(field.type)?.values;
    if (values) {
      if (!isRemoval) checkEnum(item, values);
    } else if (field.type === 'DateTime') {
      demandDate(item, name);
    } else if (Array.isArray(item)) {
      for (const inner of item) this.#item(name, field, inner, isRemoval);
    } else if (isRecord(item)) {
      if (isGeoType(field.type)) checkGeo(field.type, item, demandNumber);
      else this.#nested(field.type, item, field.inverse, isRemoval);
    }
  }

  #nested(typeName: string, node: Input, inverse: string | undefined, isRemoval: boolean): void {
    const type = this.#schema.type(typeName);
    if (type?.kind === 'union') {
      for (const [key, member] of Object.entries(node)) {
        if (isAbsent(member)) throw new HarmfulValue(`${quoted(key)} must not be null`);
        if (isRecord(member))
          this.#nested(memberNamed(this.#schema, typeName, key, 'Ref'), member, undefined, isRemoval);
      }
      return;
    }
    if (!type) checkPossiblePolygon(node);
    else if (!isRemoval) this.#demandRequired(typeName, type.fields, node, inverse);
    this.#fields(typeName, node, isRemoval);
  }

  /** Dgraph makes a new node of a nested object that names none, and doesn't look for its required fields. */
  #demandRequired(type: string, fields: Record<string, FieldModel>, node: Input, inverse?: string): void {
    const isGiven = (name: string) => Object.hasOwn(node, name) && !isAbsent(node[name]);
    const all = Object.entries(fields);
    if (all.some(([name, field]) => (field.type === 'ID' || field.isKey) && isGiven(name))) return;
    // It does refuse one that lacks a required @id.
    if (all.some(([, field]) => field.isKey && field.isRequired)) return;
    for (const [name, field] of all) {
      if (name !== inverse && this.#isRequiredValue(field) && !field.hasDefault && !isGiven(name))
        throw new HarmfulValue(
          `a nested ${type} needs an id, or else a value for its required field "${name}"`,
        );
    }
  }

  /** Once a node lacks one of these, every read of that field fails on it. */
  #isRequiredValue({ type, isRequired, isList, custom }: FieldModel): boolean {
    const isEdge = (this.#schema.type(type)?.kind ?? 'enum') !== 'enum';
    return isRequired === true && !isList && !custom && type !== 'ID' && !isEdge;
  }
}
