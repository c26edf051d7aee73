import type { Effects, FieldModel, Nodes } from '../../../src/internal.ts';
import type { InputSchema } from '../input-schema.ts';
import { type Action, type Ruling, rulingOn } from './auth.ts';
import type { Caller } from './caller.ts';
import type { Gate } from './gate.ts';
import type { Exposure, ExposureTable } from './table.ts';

const WIDTHS: Record<Exposure, number> = { no: 0, rule: 1, dql: 2, code: 3, open: 4 };

/** Gathers what one caller's operations reach, once the gateway has let them through. */
export class Reach {
  readonly table: ExposureTable = Object.create(null);
  /** The fields, as `Type.field`, that lead round the query rules of these types. */
  readonly leakingEdges = new Map<string, string[]>();
  /** The custom root fields that can be called, as `Query.field` or `Mutation.field`. */
  readonly customFields = new Set<string>();
  readonly schema: InputSchema;
  readonly caller: Caller;

  constructor(schema: InputSchema, caller: Caller) {
    this.schema = schema;
    this.caller = caller;
    for (const [name, { kind }] of schema.storedTypes())
      if (kind === 'object') this.table[name] = { read: 'no', add: 'no', update: 'no', delete: 'no' };
  }

  rulingOn(type: string, action: Action): Ruling {
    return rulingOn(this.schema, type, action, this.caller);
  }

  /** The object types of `type` whose rules leave a caller any node. */
  permitted(type: string, action: Action): string[] {
    return this.#membersOf(type).filter((member) => this.rulingOn(member, action) !== 'no');
  }

  /** Notes an action that Dgraph puts to the rules, and returns the object types that it reaches. */
  act(type: string, action: Action): string[] {
    const reached = this.permitted(type, action);
    for (const member of reached) this.#widen(member, action, this.rulingOn(member, action));
    return reached;
  }

  /** Dgraph applies only the rules of a field's own type, and to it an interface or a union has none. */
  follow(parent: string, name: string, { type, custom }: FieldModel, gate: Gate): string[] {
    // A filter can narrow a union to some of its members.
    const isUnion = this.schema.api.type(type)?.kind === 'union';
    if (custom || !gate.admits('read', parent, name) || !(isUnion || gate.admits('read', type))) return [];
    if (type in this.table) return this.act(type, 'read');
    const members = this.#membersOf(type).filter((member) => gate.admits('read', member));
    const guarded = members.filter((member) => this.rulingOn(member, 'read') !== 'open');
    if (guarded.length > 0) this.leakingEdges.set(`${parent}.${name}`, guarded);
    for (const member of members) this.#widen(member, 'read', 'open');
    return members;
  }

  /** Notes what a write can do, as far as the gateway admits it. Returns what becomes of its root nodes. */
  write({ nodes }: Effects, isAdmitted: (nodes: Nodes) => boolean): Nodes[] {
    const act = (each: Nodes) =>
      each.action !== 'link' && isAdmitted(each) ? this.act(each.type, each.action) : [];
    const byOwner = Map.groupBy(nodes, ({ under }) => under?.owner);
    const roots = byOwner.get(undefined) ?? [];
    const written = roots.flatMap((root) => act(root).map((type) => ({ ...root, type })));
    const owners = new Set(written.length > 0 ? roots.map(({ type }) => type) : []);
    // The loop also meets the types that it adds. A node that is added under an interface has no row.
    for (const owner of owners)
      for (const nested of byOwner.get(owner) ?? [])
        if (nested.type in this.table && act(nested).length > 0) owners.add(nested.type);
    return written;
  }

  /** The payload of an add shows only the caller's own node, but its edges lead to others. */
  readPayload({ type, action }: Nodes, gate: Gate): string[] {
    if (!gate.admits('read', type)) return [];
    return action === 'add' ? this.permitted(type, 'read') : this.act(type, 'read');
  }

  /** DQL shows the types that it reads by naming them, or their predicates. */
  runDql(text: string, resultType = ''): void {
    const named = [...text.matchAll(/\btype\(\s*"?(\w+)|(\w+)\.\w/g)].map(
      ([, type, owner]) => type ?? owner ?? '',
    );
    for (const member of [resultType, ...named].flatMap((type) => this.#membersOf(type)))
      this.#widen(member, 'read', 'dql');
  }

  #membersOf(type: string): string[] {
    return this.schema.api.membersOf(type).filter((member) => member in this.table);
  }

  #widen(type: string, action: Action, access: Exposure): void {
    const row = this.table[type];
    if (row && WIDTHS[access] > WIDTHS[row[action]]) row[action] = access;
  }
}
