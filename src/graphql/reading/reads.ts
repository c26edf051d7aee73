import type { FieldNode } from 'graphql';
import { isRecord } from '../../base/json.ts';
import {
  argumentValue,
  findArgument,
  isAbsent,
  itemsOf,
  type Variables,
  valueOfNode,
} from '../document/values.ts';
import { declaredField, type Field, isEdge, memberNamed, type Schema } from '../schema/schema.ts';
import type { Directives, Plan, Selection } from './plan.ts';

/** A type or a field whose stored values can show in an answer. */
export interface Read {
  type: string;
  /** Absent where it is the nodes themselves that show. */
  name?: string;
  /** The type of the field above, where a fragment has another. Only the members of both are read. */
  within?: string;
  by: 'selection' | 'argument';
  node: FieldNode;
}

export interface Reads {
  all: Read[];
  /** The first field that the schema lacks. */
  unknown?: Pick<Read, 'type' | 'node'> & { name: string };
}

/** All that an operation selects, filters, sorts, aggregates or looks up. */
export function readsOf(plan: Plan, schema: Schema, variables: Variables): Reads {
  const reader = new SelectionReader(schema, variables);
  for (const root of plan.roots) reader.read(root, false);
  return { all: [...reader.found.values()], unknown: reader.unknown };
}

class SelectionReader {
  readonly found = new Map<string, Read>();
  unknown: Reads['unknown'];
  readonly #notedFields = new Set<Field>();
  readonly #schema: Schema;
  readonly #variables: Variables;

  constructor(schema: Schema, variables: Variables) {
    this.#schema = schema;
    this.#variables = variables;
  }

  read(selection: Selection, inCascade: boolean): void {
    const { node, field, parent, above, below, directives } = selection;
    const name = node.name.value;
    if (name === '__typename' || (above && this.#isSkipped(directives))) return;
    if (field.isGuess) {
      this.unknown ??= { type: parent, name, node };
      return;
    }

    const aggregated = above?.field.generated === 'aggregate' && above.field.subject;
    if (aggregated && name !== 'count')
      this.#field(aggregated, name.slice(0, -'Max'.length), node, 'selection');
    else if (above && this.#schema.type(parent) && name !== 'vector_distance') {
      const own = field.generated === 'aggregate' ? name.slice(0, -'Aggregate'.length) : name;
      // Dgraph fetches an inherited field for every member. @cascade drops the nodes that lack it, and a loose
      // selection shows it for them all.
      const type = ((inCascade || selection.isLoose) && this.#schema.field(parent, own).origin) || parent;
      this.#note({
        type,
        name: own,
        within: type === above.field.type ? undefined : above.field.type,
        by: 'selection',
        node,
      });
    }

    const cascade = node.directives?.find((directive) => directive.name.value === 'cascade');
    const target = field.subject ?? field.type;
    if (field.generated === 'entities') this.#representations(node);
    else if (isEdge(this.#schema, { type: target })) {
      if (field.generated !== 'add') this.#nodes(target, selection);
      const required = cascade && findArgument(cascade, 'fields');
      if (required) this.#cascaded(target, valueOfNode(required, this.#variables), node);
    }
    for (const inner of below) this.read(inner, inCascade || cascade !== undefined);
  }

  /** The nodes that a field leads to, and the fields of theirs that its arguments look at. */
  #nodes(type: string, { node, field }: Selection): void {
    const argument = (name: string) => argumentValue(node, name, this.#variables);
    // Of an update's input, only the filter looks at values.
    const input = field.generated === 'update' ? argument('input') : undefined;
    const filter = field.custom ? undefined : isRecord(input) ? input.filter : argument('filter');
    const { kind } = this.#schema.type(type) ?? {};
    const listed = kind === 'union' && isRecord(filter) ? itemsOf(filter.memberTypes) : [];
    const { members } = this.#schema.lookups(type);
    const isNarrowed = listed.length > 0 && listed.every((member) => members.has(member as string));
    for (const each of isNarrowed ? (listed as string[]) : [type])
      this.#note({ type: each, by: 'selection', node });
    if (field.custom || !node.arguments?.length) return;

    this.#filter(type, filter, node);
    for (let order = argument('order'); isRecord(order); order = order.then)
      this.#fields(type, [order.asc, order.desc], node);
    if (field.generated === 'similar') this.#fields(type, argument('by'), node);
    if (field.generated !== 'get' && field.generated !== 'password' && field.generated !== 'similar') return;
    for (const { name } of node.arguments) {
      const isOption = field.generated === 'similar' && !declaredField(this.#schema.type(type), name.value);
      if (!isOption && !isAbsent(argument(name.value))) this.#field(type, name.value, node);
    }
  }

  #filter(type: string, filters: unknown, node: FieldNode): void {
    const isUnion = this.#schema.type(type)?.kind === 'union';
    for (const filter of itemsOf(filters)) {
      if (Array.isArray(filter)) this.#filter(type, filter, node);
      if (!isRecord(filter)) continue;
      for (const key in filter) {
        const value = filter[key];
        const member = isUnion && memberNamed(this.#schema, type, key, 'Filter');
        if (isAbsent(value) || (isUnion && key === 'memberTypes')) continue;
        if (member) this.#filter(member, value, node);
        else if (key === 'and' || key === 'or' || key === 'not') this.#filter(type, value, node);
        else if (key === 'has') this.#fields(type, value, node);
        else this.#field(type, key, node);
      }
    }
  }

  #representations(node: FieldNode): void {
    for (const item of itemsOf(argumentValue(node, 'representations', this.#variables))) {
      // Dgraph refuses any other.
      if (!isRecord(item) || typeof item.__typename !== 'string' || !this.#schema.type(item.__typename))
        continue;
      const type = item.__typename;
      const { idField, keys } = this.#schema.lookups(type);
      this.#note({ type, by: 'selection', node });
      for (const name in item) if (name === idField || keys.has(name)) this.#field(type, name, node);
    }
  }

  /** Dgraph requires only fields that are selected too, so a name that the type lacks shows nothing. */
  #cascaded(type: string, names: unknown, node: FieldNode): void {
    const isDeclared = (name: unknown) =>
      typeof name === 'string' && declaredField(this.#schema.type(type), name);
    this.#fields(type, itemsOf(names).filter(isDeclared), node);
  }

  #fields(type: string, names: unknown, node: FieldNode): void {
    if (Array.isArray(names)) for (const name of names) this.#fields(type, name, node);
    else if (!isAbsent(names)) this.#field(type, typeof names === 'string' ? names : '', node);
  }

  #field(type: string, name: string, node: FieldNode, by: Read['by'] = 'argument'): void {
    const field = declaredField(this.#schema.type(type), name);
    if (!field) {
      if (name !== 'vector_distance') this.unknown ??= { type, name, node };
      return;
    }
    // A filter can name one field a hundred thousand times.
    if (this.#notedFields.has(field)) return;
    this.#notedFields.add(field);
    this.#note({ type, name, by, node });
    // That a node has an edge says something of the node at its other end.
    if (isEdge(this.#schema, field)) this.#note({ type: field.type, by, node });
    // For a reverse edge, that node can be of any type that writes the predicate.
    const forward = field.predicate?.startsWith('~') && field.predicate.slice(1);
    for (const other of (forward && this.#schema.type(type)?.sharesStorageWith) || []) {
      if (
        Object.values(this.#schema.type(other)?.fields ?? {}).some(({ predicate }) => predicate === forward)
      )
        this.#note({ type: other, by, node });
    }
  }

  #note(read: Read): void {
    const key = `${read.type}.${read.name} ${read.within} ${read.by}`;
    if (!this.found.has(key)) this.found.set(key, read);
  }

  #isSkipped(directives: Directives | undefined): boolean {
    const conditionOf = (name: string) => {
      const directive = directives?.own.find((each) => each.name.value === name);
      const condition = directive && findArgument(directive, 'if');
      return condition && valueOfNode(condition, this.#variables);
    };
    return (
      directives !== undefined &&
      (conditionOf('skip') === true || conditionOf('include') === false || this.#isSkipped(directives.outer))
    );
  }
}
