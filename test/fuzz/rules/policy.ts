import type { Caller } from '../callers.ts';
import type { Field, Layout, NodeType } from '../schemas/layout.ts';
import { type Dump, isOfType, predicateOf } from '../stored/dump.ts';
import { ADMITTED, type DrawnRule } from './draw.ts';

export type Action = 'read' | 'add' | 'update' | 'delete';

/** A node as rules see it: its object type and that type's interfaces. */
export type Node = NodeType[];

export const fieldsOf = (node: Node) => node.flatMap(({ fields }) => [...fields.values()]);

const withPredicate = (node: Node, cell: string) =>
  fieldsOf(node).filter(({ predicate }) => predicate === predicateOf(cell));

const isReverse = (layout: Layout, { cell, predicate, type }: Field) =>
  predicate !== undefined && cell === undefined && layout.types.has(type);

/**
 * What the rules forbid one caller, in terms of stored nodes. It knows nothing of requests, and shares no code with
 * the gateway, whose mistakes it has to see.
 */
export class Policy {
  readonly layout: Layout;
  readonly rules: DrawnRule[];
  readonly caller: Caller;

  constructor(layout: Layout, rules: DrawnRule[], caller: Caller) {
    this.layout = layout;
    this.rules = rules;
    this.caller = caller;
  }

  refuses({ key, value }: DrawnRule): boolean {
    return key !== 'input' && !ADMITTED[value]?.includes(this.caller);
  }

  nodeAt(dump: Dump, uid: string): Node {
    return [...this.layout.types.values()].filter((type) => isOfType(dump, uid, type));
  }

  /** The fields of a node that are stored in this cell's predicate. */
  fieldsOn(node: Node, cell: string): Field[] {
    return withPredicate(node, cell).filter((field) => !isReverse(this.layout, field));
  }

  /** The fields with `~` that show an edge from its far end. Dgraph leaves out nodes of another type. */
  reverseFields(from: Node, cell: string, to: Node): Field[] {
    return withPredicate(to, cell).filter(
      (field) => isReverse(this.layout, field) && from.some(({ name }) => name === field.type),
    );
  }

  /** A rule of the node's types that forbids the action. */
  onType(action: Action, node: Node): DrawnRule | undefined {
    return this.#forbidding(action, node, [undefined]);
  }

  /** A rule of one of these fields of the node that forbids the action. */
  onFields(action: Action, node: Node, fields: Field[]): DrawnRule | undefined {
    const names = fields.map(({ name }) => name);
    return this.#forbidding(action, node, names);
  }

  inputRules(node: Node, fields: Field[]): DrawnRule[] {
    return fields.flatMap(({ name }) => node.flatMap((type) => this.#rule(type.name, name, 'input') ?? []));
  }

  #forbidding(action: Action, node: Node, fields: (string | undefined)[]): DrawnRule | undefined {
    return node
      .flatMap(({ name }) =>
        fields.map(
          (field) =>
            this.#rule(name, field, action) ??
            (action === 'read' ? undefined : this.#rule(name, field, 'write')),
        ),
      )
      .find((rule) => rule && this.refuses(rule));
  }

  #rule(type: string, field: string | undefined, key: string): DrawnRule | undefined {
    return this.rules.find((rule) => rule.type === type && rule.field === field && rule.key === key);
  }
}
