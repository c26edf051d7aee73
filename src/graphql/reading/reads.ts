import type { FieldNode } from 'graphql';
import { isRecord } from '../../base/json.ts';
import { declaredField, type Schema } from '../api/schema.ts';
import { isLookup } from '../api/types.ts';
import { predicateOf } from '../schema/model.ts';
import { isAbsent, itemsOf, type Selection, type Tree } from '../tree/tree.ts';

/** A type or a field whose stored values can show in an answer. */
export interface Read {
  type: string;
  /** Absent where it is the nodes themselves that show. */
  name?: string;
  by: 'selection' | 'argument';
  node: FieldNode;
}

export interface Reads {
  all: Read[];
  /** The first field that the schema lacks. */
  unknown?: Pick<Read, 'type' | 'node'> & { name: string };
}

/** The nodes that a field leads to. */
interface Found {
  /** Their object types, where those are not just the members of the field's type. */
  types?: ReadonlySet<string>;
  /** Whether a field that is selected on one type shows for all that have its predicate. */
  goesByPredicate: boolean;
}

/** All that an operation selects, filters, sorts, aggregates or looks up. */
export function readsOf({ roots }: Tree, schema: Schema): Reads {
  const reader = new SelectionReader(schema);
  for (const root of roots) reader.read(root, { goesByPredicate: false });
  return { all: [...reader.found.values()], unknown: reader.unknown };
}

class SelectionReader {
  readonly found = new Map<string, Read>();
  unknown: Reads['unknown'];
  readonly #schema: Schema;

  constructor(schema: Schema) {
    this.#schema = schema;
  }

  read(selection: Selection, outer: Found): void {
    const { name, node, field, parent, above, below, cascade } = selection;
    if (name.startsWith('__')) return;
    if (field.isGuess) {
      this.unknown ??= { type: parent, name, node };
      return;
    }

    const aggregated = above?.field.generated === 'aggregate' && above.field.subject;
    if (aggregated && name !== 'count')
      this.#field(aggregated, name.slice(0, -'Max'.length), node, 'selection');
    else if (above && this.#schema.type(parent) && name !== 'vector_distance')
      this.#selected(selection, above, outer);

    // @cascade drops the nodes that lack a predicate, whichever fragment has selected it.
    const found: Found = { goesByPredicate: outer.goesByPredicate || cascade !== undefined };
    const target = field.subject ?? field.type;
    if (field.generated === 'entities') found.types = this.#representations(selection);
    else if (this.#schema.isEdge({ type: target })) {
      if (field.generated !== 'add') this.#nodes(target, selection, found);
      // Dgraph requires only fields that are selected too, so a name that the type lacks shows nothing.
      this.#ofType(target, cascade?.fields ?? [], node);
    }
    for (const inner of below) this.read(inner, found);
  }

  #selected(selection: Selection, above: Selection, outer: Found): void {
    const { name, node, field, parent, members, fragments } = selection;
    const own = field.generated === 'aggregate' ? name.slice(0, -'Aggregate'.length) : name;
    // Dgraph loses track of types in nested fragments, which remain where one of them is guessed.
    const owner =
      ((outer.goesByPredicate || fragments.length > 1) && this.#schema.field(parent, own).origin) || parent;
    const ofOwner = this.#schema.output(owner)?.members ?? members;
    const present = outer.types ?? this.#schema.output(above.field.type)?.members ?? ofOwner;
    const isForAll = present === ofOwner || (!outer.types && ofOwner.isDisjointFrom(present));
    for (const type of isForAll ? [owner] : ofOwner.intersection(present))
      this.#note({ type, name: own, by: 'selection', node });
  }

  /** The nodes that a field leads to, and the fields of theirs that its arguments look at. */
  #nodes(type: string, { name: fieldName, node, field, args, filter }: Selection, found: Found): void {
    const kept = filter?.members ?? [];
    if (kept.length > 0 && kept.every((member) => this.#schema.output(type)?.members.has(member)))
      found.types = new Set(kept);
    if (field.generated === 'similar' && typeof args.by === 'string') {
      // Whatever has a vector in that predicate takes up a place in topK. A search from a node also returns it.
      const searched = this.#typesStoring(type, args.by);
      const isById = fieldName.endsWith('ById');
      if (isById) Object.assign(found, { types: searched, goesByPredicate: true });
      const filtered = (isById && filter?.fields.get(type)) || [];
      for (const other of searched) this.#ofType(other, [args.by, ...filtered], node);
    }
    for (const each of found.types ?? [type]) this.#note({ type: each, by: 'selection', node });
    if (field.custom) return;

    for (const [owner, names] of filter?.fields ?? [])
      for (const name of names) this.#field(owner, name, node);
    const named = [args.by];
    for (let order = args.order; isRecord(order); order = order.then) named.push(order.asc, order.desc);
    if (!isLookup(field))
      for (const name of named) if (typeof name === 'string') this.#field(type, name, node);
    const given = Object.keys(args).filter((name) => !isAbsent(args[name]));
    if (field.generated === 'similar') this.#ofType(type, given, node);
    else if (isLookup(field)) for (const name of given) this.#field(type, name, node);
  }

  #representations({ args, node }: Selection): ReadonlySet<string> | undefined {
    const types = new Set<string>();
    for (const item of itemsOf(args.representations)) {
      // Dgraph refuses any other.
      if (!isRecord(item) || typeof item.__typename !== 'string' || !this.#schema.type(item.__typename))
        continue;
      const type = item.__typename;
      const { idField, keys } = this.#schema.lookups(type);
      if (!types.has(type)) this.#note({ type, by: 'selection', node });
      types.add(type);
      for (const name in item) if (name === idField || keys.has(name)) this.#field(type, name, node);
    }
    return types.size > 0 ? new Set([...types].flatMap((type) => this.#schema.membersOf(type))) : undefined;
  }

  /** The object types that have values in the predicate of this field. For a reverse edge, those at its other end. */
  #typesStoring(type: string, name: string): Set<string> {
    const schema = this.#schema;
    const field = schema.field(type, name);
    const predicate = predicateOf(type, name, field);
    const candidates = schema.withSharers(schema.membersOf(field.origin ?? type));
    const stores = (other: string) =>
      Object.entries(schema.type(other)?.fields ?? {}).some(
        ([each, model]) => model.predicate?.[0] !== '~' && predicateOf(other, each, model) === predicate,
      );
    return new Set([...candidates].filter(stores));
  }

  /** Notes those of the names that are fields of the type. */
  #ofType(type: string, names: readonly unknown[], node: FieldNode): void {
    for (const name of names)
      if (typeof name === 'string' && declaredField(this.#schema.type(type), name))
        this.#field(type, name, node);
  }

  #field(type: string, name: string, node: FieldNode, by: Read['by'] = 'argument'): void {
    const field = declaredField(this.#schema.type(type), name);
    if (!field && name !== 'vector_distance') this.unknown ??= { type, name, node };
    if (!field || !this.#note({ type, name, by, node })) return;
    // That a node has an edge says something of the node at its other end.
    if (this.#schema.isEdge(field)) this.#note({ type: field.type, by, node });
    // For a reverse edge, that node can be of any type that writes the predicate.
    if (field.predicate?.startsWith('~'))
      for (const other of this.#typesStoring(type, name)) this.#note({ type: other, by, node });
  }

  /** Returns whether it is new. */
  #note(read: Read): boolean {
    const key = `${read.type}.${read.name} ${read.by}`;
    return !this.found.has(key) && Boolean(this.found.set(key, read));
  }
}
