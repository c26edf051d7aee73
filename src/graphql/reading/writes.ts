import type { FieldNode } from 'graphql';
import { isRecord } from '../../base/json.ts';
import { argumentValue, responseKeyOf } from '../document/values.ts';
import { entryOf, type FieldModel, type TypeModel } from '../schema/model.ts';
import { lowerFirst } from '../schema/schema.ts';
import { type Source, walkFields } from '../schema/walk.ts';

/** What one root field of a mutation can write. */
export interface Write {
  node: FieldNode;
  /** The object types of the nodes that it can add, update or delete, nested inputs included. */
  types: Record<'add' | 'update' | 'delete', Set<string>>;
  /** The object types of further nodes whose edges it can change. */
  linked: Set<string>;
  /** Set when there may be more: the application's own code runs, or the schema doesn't say. */
  beyond?: 'custom' | 'webhook' | 'unknown';
  /** The first field of its input that the schema lacks. */
  unknownInput?: string;
  /** Whether its input gives an interface's `@id`, of which each member type may hold the same value. */
  hasKeyOfInterface?: boolean;
}

/** By response key, for the keys that are sent to Dgraph. */
export function writesOf(source: Source, sent: ReadonlyMap<string, string>): Map<string, Write> {
  const writes = new Map<string, Write>();
  walkFields(source, ({ node, field, above }) => {
    const key = responseKeyOf(node);
    if (above || node.name.value === '__typename' || sent.get(key) !== node.name.value) return;
    // Of several fields with one key, directives may leave any.
    const write = writes.get(key) ?? {
      node,
      types: { add: new Set(), update: new Set(), delete: new Set() },
      linked: new Set(),
    };
    writes.set(key, write);
    const argument = (name: string) => argumentValue(node, name, source.variables);
    const { generated, subject = '' } = field;
    const reader = new InputReader(source, write);
    if (field.isGuess || field.custom) write.beyond = field.custom ? 'custom' : 'unknown';
    else if (generated === 'add') reader.add(subject, argument('input'), argument('upsert'));
    else if (generated === 'update') reader.update(subject, argument('input'));
    else reader.delete(subject);
  });
  return writes;
}

class InputReader {
  readonly #schema: Source['schema'];
  readonly #write: Write;

  constructor({ schema }: Source, write: Write) {
    this.#schema = schema;
    this.#write = write;
  }

  add(type: string, input: unknown, upsert: unknown): void {
    this.#note('add', type);
    if ((upsert ?? false) !== false) this.#note('update', type);
    for (const item of itemsOf(input)) this.#readEdges(type, item, true);
  }

  update(type: string, input: unknown): void {
    this.#note('update', type);
    for (const { set, remove } of itemsOf(input)) {
      for (const patch of itemsOf(set)) this.#readEdges(type, patch, true);
      for (const patch of itemsOf(remove)) this.#readEdges(type, patch, false);
    }
  }

  delete(type: string): void {
    this.#note('delete', type);
    for (const member of this.#schema.membersOf(type))
      for (const field of Object.values(this.#schema.type(member)?.fields ?? {}))
        if (field.inverse) this.#link(field.type);
  }

  #readEdges(typeName: string, input: Record<string, unknown>, canCreate: boolean): void {
    const type = this.#schema.type(typeName);
    for (const name in input) {
      const field = entryOf(type?.fields, name);
      if (!field && name !== type?.passwordField) this.#noteUnknown(name);
      if (field?.isKey && type?.kind === 'interface') this.#write.hasKeyOfInterface = true;
      const target = field && this.#schema.type(field.type);
      if (!target || target.kind === 'enum') continue;
      if (field.inverse) {
        this.#link(field.type);
        // The node that the target pointed to before loses its edge, and may be of a sibling type.
        this.#link(this.#schema.field(field.type, field.inverse).type);
      }
      for (const item of itemsOf(input[name]))
        this.#readReference(field.type, item, canCreate, field.inverse);
    }
  }

  #readReference(
    typeName: string,
    input: Record<string, unknown>,
    canCreate: boolean,
    inverse?: string,
  ): void {
    const type = this.#schema.type(typeName);
    if (type?.kind === 'union') {
      for (const key in input) {
        const member = type.members?.find((name) => `${lowerFirst(name)}Ref` === key);
        if (!member) this.#noteUnknown(key);
        else for (const item of itemsOf(input[key])) this.#readReference(member, item, canCreate);
      }
      return;
    }
    if (canCreate && type && !onlyRefers(type, input, inverse)) {
      this.#note('add', typeName);
      // Under an interface, Dgraph creates a node that belongs to none of its members.
      this.#write.types.add.add(typeName);
    }
    this.#readEdges(typeName, input, canCreate);
  }

  #note(operation: keyof Write['types'], type: string): void {
    const types = this.#write.types[operation];
    if (types.has(type)) return;
    for (const member of this.#schema.membersOf(type)) {
      types.add(member);
      if (this.#schema.type(member)?.hasWebhook) this.#write.beyond ??= 'webhook';
    }
  }

  #noteUnknown(inputField: string): void {
    this.#write.beyond = 'unknown';
    this.#write.unknownInput ??= inputField;
  }

  #link(type: string): void {
    for (const member of this.#schema.membersOf(type)) this.#write.linked.add(member);
  }
}

/** Dgraph takes one item in place of a list. */
function itemsOf(value: unknown): Record<string, unknown>[] {
  return [value].flat(Infinity).filter(isRecord);
}

/** Whether a nested input can only name a node that exists. Dgraph creates one for an `@id` that it doesn't find. */
function onlyRefers(
  { fields }: TypeModel,
  input: Record<string, unknown>,
  inverse: string | undefined,
): boolean {
  const given = Object.keys(input).filter((name) => input[name] !== undefined && input[name] !== null);
  const isUid = (field: FieldModel | undefined) => field?.type === 'ID' && !field.isExternal;
  if (given.some((name) => isUid(entryOf(fields, name)))) return true;
  const isMissing = ([name, field]: [string, FieldModel]) =>
    field.isRequired &&
    !(field.isList || field.custom || field.hasDefault || field.type === 'ID') &&
    name !== inverse &&
    !given.includes(name);
  const isKey = (name: string) => entryOf(fields, name)?.isKey && input[name] !== '';
  return given.length > 0 && given.every(isKey) && Object.entries(fields).some(isMissing);
}
