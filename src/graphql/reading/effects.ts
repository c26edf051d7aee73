import type { Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import type { FieldModel } from '../schema/model.ts';
import { otherThan } from './removal.ts';

/** The nodes of one type that a write treats alike. A linked node keeps its values. */
export interface Nodes {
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
  reverse: string | undefined;
}

/** `add` gives a value to a new node. The others change a node that exists. */
export type Verb = 'add' | 'set' | 'remove';

/** What a write does to one field, on however many nodes. */
export interface Change {
  type: string;
  name: string;
  field: FieldModel;
  verb: Verb;
  /** `displacing` is for the other end of whatever an edge pointed to before, if anything. */
  by: 'caller' | 'default' | 'inverse' | 'displacing';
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
  /** A key whose value the input gives to two things that Dgraph would mix up. */
  confusedKey?: string;
  /** The ids and keys by which it looks nodes up, by type. */
  lookups: Map<string, Set<string>>;
  /** Interfaces of which it names one node as two types. Dgraph checks the first type only. */
  mistyped: Set<string>;
}

/** Dgraph also puts the default for an update into its `remove`. */
export function hasDefault({ defaults }: FieldModel, verb: Verb): boolean {
  return verb === 'add' ? defaults?.add === true : defaults?.update !== undefined;
}

/** Gathers nodes and changes by kind, so that an input of a million values leaves a short list of each. */
export class EffectsBuilder {
  readonly effects: Effects = { nodes: [], changes: [], lookups: new Map(), mistyped: new Set() };
  readonly #schema: Schema;
  // Both are asked for each value, for which a key that is put together from several names would cost most.
  readonly #nodesByEdge = new Map<string | undefined, Map<string, Nodes[]>>();
  readonly #changesByField = new Map<string, Map<string, Change[]>>();

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  nodes(type: string, action: Nodes['action'], under?: Edge): Nodes {
    const alike = listAt(this.#nodesByEdge, under?.owner, type);
    for (const each of alike) if (each.action === action && each.under?.name === under?.name) return each;
    const nodes: Nodes = { type, action, under, inputs: [] };
    alike.push(nodes);
    this.effects.nodes.push(nodes);
    if (action === 'add') this.defaults(type, 'add');
    if (action === 'add' && under)
      for (const name of this.#schema.lookups(type).repairedWhenNested)
        this.change(type, name, 'add', 'default');
    const hasWebhook = this.#schema.membersOf(type).some((member) => this.#schema.type(member)?.hasWebhook);
    if (hasWebhook && action !== 'link') this.effects.beyond ??= 'webhook';
    return nodes;
  }

  change(type: string, name: string, verb: Verb, by: Change['by'], known?: FieldModel): Change {
    const alike = listAt(this.#changesByField, type, name);
    for (const each of alike) if (each.verb === verb && each.by === by) return each;
    const field = known ?? this.#schema.field(type, name);
    const change: Change = { type, name, field, verb, by, values: [] };
    alike.push(change);
    this.effects.changes.push(change);
    return change;
  }

  lookup(type: string, name: string): void {
    const { lookups } = this.effects;
    if (!lookups.get(type)?.add(name)) lookups.set(type, new Set([name]));
  }

  defaults(type: string, verb: Verb): void {
    for (const name of this.#schema.lookups(type).defaulted) {
      const field = this.#schema.field(type, name);
      // Where no repair can keep the default, a remove erases the field as if the caller had named it.
      const isErased =
        verb === 'remove' && otherThan(this.#schema, field, field.defaults?.update) === undefined;
      if (hasDefault(field, verb)) this.change(type, name, verb, isErased ? 'caller' : 'default');
    }
  }
}

function listAt<Key, Item>(lists: Map<Key, Map<string, Item[]>>, outer: Key, inner: string): Item[] {
  const byInner = lists.get(outer) ?? new Map<string, Item[]>();
  const list = byInner.get(inner) ?? [];
  if (list.length === 0) lists.set(outer, byInner.set(inner, list));
  return list;
}
