import { isRecord } from '../../base/json.ts';
import { argumentValue, isAbsent, type Variables } from '../document/values.ts';
import { entryOf } from '../schema/model.ts';
import { type Field, isEdge, memberNamed, type Schema } from '../schema/schema.ts';
import type { Selection } from './plan.ts';

// This follows `rewriteObject` in Dgraph's graphql/resolve/mutation_rewriter.go.

export type Input = Record<string, unknown>;

/** Stands for whatever a caller could put in its place. */
export const ANY: Input = Object.freeze({});

/** The nodes of one type that a write treats alike. A linked node keeps its values. */
export interface Nodes {
  /** Empty when it is not known. */
  type: string;
  action: 'add' | 'update' | 'delete' | 'link';
  /** The edge that they are nested under. */
  under?: Edge;
  inputs: Input[];
}

export interface Edge {
  owner: string;
  name: string;
  inverse: string | undefined;
}

/** `add` gives a value to a new node. The others change a node that exists. */
export type Verb = 'add' | 'set' | 'remove';

/** What a write does to one field, on however many nodes. */
export interface Change {
  type: string;
  name: string;
  field: Field;
  verb: Verb;
  by: 'caller' | 'default' | 'inverse';
  /** The caller's, one for each node. */
  values: unknown[];
}

/** What one root field of a mutation can write. Where that depends on the stored data, it has every outcome. */
export interface Effects {
  nodes: Nodes[];
  changes: Change[];
  /** Set when there may be more: the application's own code runs, or the schema doesn't say. */
  beyond?: 'custom' | 'webhook' | 'unknown';
  /** The first field of its input that the schema lacks. */
  unknownInput?: string;
  /** Whether its input gives an interface's `@id`, of which each member type may hold the same value. */
  hasKeyOfInterface?: boolean;
}

export interface Write extends Effects {
  selection: Selection;
}

const PASSWORD: Field = { type: 'String' };

export function readWrite(
  { node, field }: Selection,
  { schema, variables }: { schema: Schema; variables: Variables },
): Effects {
  const [input, upsert] = ['input', 'upsert'].map((name) => argumentValue(node, name, variables));
  return effectsOf(schema, field, input, (upsert ?? false) !== false);
}

export function effectsOf(schema: Schema, field: Field, input: unknown, isUpsert: boolean): Effects {
  const reader = new InputReader(schema);
  const { generated, subject = '', custom, isGuess } = field;
  if (generated === 'add') reader.add(subject, input, isUpsert);
  else if (generated === 'update') reader.update(subject, input);
  else if (generated === 'delete') reader.delete(subject);
  if (custom || isGuess) reader.effects.beyond = custom ? 'custom' : 'unknown';
  return reader.effects;
}

/** Nodes and changes are gathered by kind, so an input of a million values leaves a short list of each. */
class InputReader {
  readonly effects: Effects = { nodes: [], changes: [] };
  readonly #schema: Schema;
  readonly #nodes = new Map<string, Nodes>();
  readonly #changes = new Map<string, Change>();
  readonly #readAsAny = new Set<string>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  add(type: string, input: unknown, isUpsert: boolean): void {
    const { inputs } = this.#noteNodes(type, 'add');
    this.#noteDefaults(type, 'add');
    if (isUpsert) {
      this.#noteNodes(type, 'update');
      this.#noteDefaults(type, 'set');
    }
    for (const item of inputsIn(input)) {
      inputs.push(item);
      this.#readFields(type, item, isUpsert ? ['add', 'set'] : ['add']);
    }
  }

  update(type: string, input: unknown): void {
    const { inputs } = this.#noteNodes(type, 'update');
    for (const item of inputsIn(input)) {
      inputs.push(item);
      for (const verb of ['set', 'remove'] as const) {
        for (const patch of inputsIn(item === ANY ? ANY : item[verb])) {
          if (patch === ANY || Object.keys(patch).length > 0) this.#noteDefaults(type, verb);
          this.#readFields(type, patch, [verb]);
        }
      }
    }
  }

  delete(type: string): void {
    this.#noteNodes(type, 'delete');
    for (const member of this.#schema.membersOf(type))
      for (const field of Object.values(this.#schema.type(member)?.fields ?? {}))
        if (field.inverse) this.#noteChange(field.type, field.inverse, 'remove', 'inverse');
  }

  /** With no verb, Dgraph looks through the input but writes none of it. It drops the `ignored` field. */
  #readFields(typeName: string, given: Input, verbs: Verb[], ignored?: string): void {
    const type = this.#schema.type(typeName);
    const input = given === ANY ? this.#anyInput(typeName, verbs, ignored) : given;
    for (const name in input) {
      const value = input[name];
      const field = entryOf(type?.fields, name) ?? (name === type?.passwordField ? PASSWORD : undefined);
      if (!field) this.#readUnknown(typeName, name, value);
      if (!field || name === ignored) continue;
      if (field.isKey && type?.kind === 'interface') this.effects.hasKeyOfInterface = true;
      for (const verb of verbs) {
        // A null removes any value, and keeps a default from being written.
        const hasEffect = !isAbsent(value) || verb === 'remove' || hasDefault(field, verb);
        if (hasEffect) this.#noteChange(typeName, name, verb, 'caller', field).values.push(value);
      }
      if (!isEdge(this.#schema, field)) continue;
      const edge = { owner: typeName, name, inverse: field.inverse };
      for (const item of inputsIn(value)) this.#readReference(field.type, item, edge, verbs);
      if (isAbsent(value) && verbs[0] === 'remove') this.#noteInverse(field.type, edge, verbs, true, false);
    }
  }

  /** `verbs` are those of the edge. */
  #readReference(type: string, input: Input, edge: Edge, verbs: Verb[]): void {
    const model = this.#schema.type(type);
    if (model?.kind === 'union') {
      this.#readMember(type, input, edge, verbs);
      return;
    }
    const { idField, keys, demanded } = this.#schema.lookups(type);
    const isGiven = (name: string | undefined) => name !== undefined && !isAbsent(entryOf(input, name));
    const hasId = isGiven(idField);
    const hasKey = Object.keys(input).some((name) => keys.has(name) && isGiven(name));
    // Dgraph creates a node for a key that it doesn't find, unless a field is missing.
    const canOnlyLink = hasId || (hasKey && demanded.some((name) => name !== edge.inverse && !isGiven(name)));
    const mayAdd = verbs.length > 0 && verbs[0] !== 'remove' && !canOnlyLink;
    const mayLink = verbs.length > 0 && (hasId || hasKey || input === ANY);

    if (mayLink) this.#noteNodes(type, 'link', edge).inputs.push(input);
    if (mayAdd) {
      const count = this.#noteNodes(type, 'add', edge).inputs.push(input);
      if (count === 1) this.#noteDefaults(type, 'add');
    }
    this.#noteInverse(type, edge, verbs, mayLink, mayAdd);
    const isInverseSingle = edge.inverse && !this.#schema.field(type, edge.inverse).isList;
    if (!hasId)
      this.#readFields(type, input, mayAdd ? ['add'] : [], isInverseSingle ? edge.inverse : undefined);
  }

  #readMember(union: string, input: Input, edge: Edge, verbs: Verb[]): void {
    this.#noteNodes(union, 'link', edge).inputs.push(input);
    if (input === ANY)
      for (const member of this.#schema.membersOf(union)) this.#readReference(member, ANY, edge, verbs);
    for (const key in input) {
      const member = memberNamed(this.#schema, union, key, 'Ref');
      if (!member) this.#readUnknown(union, key, input[key]);
      else for (const item of inputsIn(input[key])) this.#readReference(member, item, edge, verbs);
    }
  }

  #readUnknown(owner: string, name: string, value: unknown): void {
    this.effects.beyond = 'unknown';
    if (owner) this.effects.unknownInput ??= name;
    for (const input of inputsIn(value)) {
      this.#noteNodes('', 'link').inputs.push(input);
      this.#readFields('', input, []);
    }
  }

  /** Every field that an input can have, the first time. A nested interface takes only its keys. */
  #anyInput(type: string, verbs: Verb[], ignored: string | undefined): Input {
    const key = `${type} ${verbs} ${ignored}`;
    const { fields = {}, passwordField, kind } = this.#schema.type(type) ?? {};
    if (this.#readAsAny.has(key) || verbs.length === 0) return {};
    this.#readAsAny.add(key);
    const { idField, keys } = this.#schema.lookups(type);
    const names = Object.keys(fields).filter((name) => name !== idField && !fields[name]?.custom);
    const taken = kind === 'interface' && verbs[0] === 'add' ? [...keys] : names.concat(passwordField ?? []);
    return Object.fromEntries(taken.map((name) => [name, ANY]));
  }

  /** Dgraph keeps the other end of an edge in step, and takes a single edge away from the node that had it. */
  #noteInverse(target: string, edge: Edge, verbs: Verb[], mayLink: boolean, mayAdd: boolean): void {
    const { owner, name, inverse } = edge;
    if (!inverse) return;
    const isRemoval = verbs[0] === 'remove';
    if (mayAdd) this.#noteChange(target, inverse, 'add', 'inverse');
    if (mayLink) {
      const back = this.#noteChange(target, inverse, isRemoval ? 'remove' : 'set', 'inverse').field;
      if (!isRemoval && !back.isList) this.#noteChange(back.type, name, 'remove', 'inverse');
    }
    if (verbs.includes('set') && !this.#schema.field(owner, name).isList)
      this.#noteChange(target, inverse, 'remove', 'inverse');
  }

  #noteDefaults(type: string, verb: Verb): void {
    for (const [name, field] of Object.entries(this.#schema.type(type)?.fields ?? {}))
      if (hasDefault(field, verb)) this.#noteChange(type, name, verb, 'default');
  }

  #noteNodes(type: string, action: Nodes['action'], under?: Edge): Nodes {
    const key = `${action} ${type} ${under?.owner}.${under?.name}`;
    let nodes = this.#nodes.get(key);
    if (nodes) return nodes;
    nodes = { type, action, under, inputs: [] };
    this.#nodes.set(key, nodes);
    this.effects.nodes.push(nodes);
    if (
      action !== 'link' &&
      this.#schema.membersOf(type).some((member) => this.#schema.type(member)?.hasWebhook)
    )
      this.effects.beyond ??= 'webhook';
    return nodes;
  }

  #noteChange(type: string, name: string, verb: Verb, by: Change['by'], field?: Field): Change {
    const key = `${verb} ${type}.${name} ${by}`;
    let change = this.#changes.get(key);
    if (change) return change;
    change = { type, name, field: field ?? this.#schema.field(type, name), verb, by, values: [] };
    this.#changes.set(key, change);
    this.effects.changes.push(change);
    return change;
  }
}

/** Dgraph also puts the default for an update into its `remove`. */
const hasDefault = ({ defaultOn }: Field, verb: Verb) => defaultOn?.[verb === 'add' ? 'add' : 'update'];

/** Dgraph takes one item in place of a list. */
function inputsIn(value: unknown): Input[] {
  return Array.isArray(value) ? value.flat(Infinity).filter(isRecord) : isRecord(value) ? [value] : [];
}
