import type { ErrorEntry } from '../../base/errors.ts';
import { digitsOf, toJsonValue } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import type { Field, Input } from '../api/types.ts';
import { Reading } from '../reading/reading.ts';
import { isAbsent, isUnderCascade, itemsOf, type Selection, type Tree, treeWith } from '../tree/tree.ts';
import { readerOf, referenceKeys } from './fit.ts';

/** A node with the caller's selection. Without `json`, an error has made it null. */
export interface Node {
  json?: string;
  /** Their paths begin at the node. */
  errors: ErrorEntry[];
}

export type Send = (reading: Reading) => Promise<{ data: Input; errors: ErrorEntry[] }>;

/** The references in one place of a selection that name nodes of one type by one key. */
interface Group {
  selection: Selection;
  type: string;
  key: string;
  /** The alias under which the key is read, beside the caller's own fields. */
  alias: string;
  /** As they are sent, by their spelling. */
  wanted: Map<string, unknown>;
  found: Map<string, Node>;
}

const UID = /^(0x[\da-f]{1,16}|[1-9]\d{0,18})$/i;

/** The stored nodes that one resolver's value refers to. They are first all asked for, and then read in one call. */
export class References {
  /** Whether any reference has been asked for. */
  areNamed = false;
  readonly #schema: Schema;
  readonly #tree: Tree;
  readonly #groups = new Map<Selection, Map<string, Group>>();

  constructor({ schema, tree }: Reading) {
    this.#schema = schema;
    this.#tree = tree;
  }

  /**
   * The nodes of these types that a reference names, which are none before the read. Undefined if it has no key of
   * any of them.
   */
  find(reference: Input, types: readonly string[], selection: Selection): Node[] | undefined {
    let nodes: Node[] | undefined;
    for (const type of types) {
      const key = referenceKeys(this.#schema, type).find((name) => !isAbsent(reference[name]));
      if (!key) continue;
      const keyType = this.#schema.input(this.#schema.field(type, key).type);
      const value = keyType?.read?.(toJsonValue(reference[key]), 'compare', false);
      if (value === undefined) continue;
      nodes ??= [];
      this.areNamed = true;
      const spelling = this.#spellingOf(value, type, key);
      if (spelling === undefined) continue;
      const { wanted, found } = this.#groupOf(selection, type, key);
      wanted.set(spelling, typeof value === 'string' ? spelling : value);
      const node = found.get(spelling);
      if (node) nodes.push(node);
    }
    return nodes;
  }

  async read(send: Send): Promise<void> {
    const groups = [...this.#groups.values()].flatMap((byKey) => [...byKey.values()]);
    if (groups.length === 0) return;
    const { data, errors } = await send(this.#readingOf(groups, true));
    const errorsAt = Map.groupBy(errors, ({ path = [] }) =>
      String(path.slice(0, typeof path[1] === 'number' ? 2 : 1)),
    );

    const unnamed = new Map<Group, Node[]>();
    groups.forEach((group, index) => {
      const value = data[aliasOf(index)];
      const isList = Array.isArray(value);
      const failed: Node[] = [];
      (isList ? value : [value]).forEach((item: Input | null | undefined, position) => {
        const at = isList ? [aliasOf(index), position] : [aliasOf(index)];
        const own = (errorsAt.get(String(at)) ?? []).map((entry) => ({
          ...entry,
          path: entry.path?.slice(at.length),
        }));
        if (item) {
          const { [group.alias]: key, ...selected } = item;
          this.#keep(group, key, { json: JSON.stringify(selected), errors: own });
        } else if (own.length > 0) failed.push({ errors: own });
      });
      if (failed.length > 0) unnamed.set(group, failed);
    });
    if (unnamed.size > 0) await this.#name(unnamed, send);
  }

  /** A node that an error has made null has lost its key too. Dgraph lists the keys alone in the same order. */
  async #name(unnamed: Map<Group, Node[]>, send: Send): Promise<void> {
    const { data } = await send(this.#readingOf([...unnamed.keys()], false));
    for (const [index, [group, nodes]] of [...unnamed].entries()) {
      const items = itemsOf(data[aliasOf(index)]) as (Input | null)[];
      for (const [at, node] of nodes.entries()) this.#keep(group, items[at]?.[group.alias], node);
    }
  }

  #keep({ type, key, found }: Group, value: unknown, node: Node): void {
    found.set(this.#spellingOf(value, type, key) ?? '', node);
  }

  /** The same for all spellings of one key. Undefined for a text that is no uid, on which Dgraph could fail. */
  #spellingOf(value: unknown, type: string, key: string): string | undefined {
    const text = digitsOf(value) ?? String(value);
    if (key !== this.#schema.lookups(type).idField) return text;
    return UID.test(text) && BigInt(text) > 0 ? `0x${BigInt(text).toString(16)}` : undefined;
  }

  #groupOf(selection: Selection, type: string, key: string): Group {
    const byKey = this.#groups.get(selection) ?? new Map<string, Group>();
    this.#groups.set(selection, byKey);
    let group = byKey.get(`${type}.${key}`);
    if (group) return group;
    const taken = new Set(selection.below.map((inner) => inner.key));
    let alias = 'key';
    while (taken.has(alias)) alias += '_';
    group = { selection, type, key, alias, wanted: new Map(), found: new Map() };
    byKey.set(`${type}.${key}`, group);
    return group;
  }

  #readingOf(groups: Group[], withSelection: boolean): Reading {
    const roots = groups.map((group, index) => this.#rootOf(group, aliasOf(index), withSelection));
    return new Reading(this.#schema, treeWith({ ...this.#tree, type: 'query' }, roots));
  }

  /** Puts the part of the judged selection that holds for this type below a lookup of the keys not yet found. */
  #rootOf(group: Group, alias: string, withSelection: boolean): Selection {
    const { selection, type, key, wanted, found } = group;
    const { name, field } = readerOf(this.#schema, type) as { name: string; field: Field };
    const values = [...wanted].filter(([spelling]) => !found.has(spelling)).map(([, value]) => value);
    const keyField = this.#schema.field(type, key);
    const bare = { fragments: [], args: {}, below: [], node: selection.node };
    const root: Selection = {
      ...bare,
      key: alias,
      name,
      field,
      parent: 'Query',
      members: new Set(['Query']),
      args: field.isList
        ? { filter: { [key]: keyField.type === 'ID' ? values : { in: values } } }
        : { [key]: values[0] },
      cascade: withSelection && isUnderCascade(selection) ? (selection.cascade ?? {}) : undefined,
      above: undefined,
      isLeaf: false,
    };
    const onType = { parent: type, members: new Set([type]), fragments: [] };
    const selected = withSelection ? selection.below.filter(({ members }) => members.has(type)) : [];
    root.below = [
      { ...bare, ...onType, key: group.alias, name: key, field: keyField, above: root, isLeaf: true },
      ...selected.map((inner) => graft({ ...inner, ...onType }, root)),
    ];
    return root;
  }
}

const aliasOf = (index: number) => `references${index}`;

function graft(selection: Selection, above: Selection): Selection {
  const copy = { ...selection, above };
  copy.below = selection.below.map((inner) => graft(inner, copy));
  return copy;
}
