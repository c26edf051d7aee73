import { isRecord } from '../../base/json.ts';
import { keysIn } from '../api/lookups.ts';
import type { Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import type { Change, Nodes } from '../reading/effects.ts';
import type { Reading } from '../reading/reading.ts';
import { removes } from '../reading/removal.ts';
import type { Write } from '../reading/writes.ts';
import { invalidIn } from '../refusals.ts';
import { entryOf, type FieldModel, predicateOf } from '../schema/model.ts';
import { isAbsent } from '../tree/tree.ts';

/** Refuses a write after which a required field has no value, since every read of that field would then fail. */
export function guardRequired({ schema, writes }: Reading): void {
  for (const write of writes)
    for (const gap of gapsOf(write, writes, schema))
      if (gap) throw invalidIn(write.selection, `${gap} (ALLOW_INCOMPLETE_WRITES)`);
}

function* gapsOf(write: Write, writes: Write[], schema: Schema): Generator<string | undefined> {
  for (const nodes of write.nodes) {
    if (nodes.action === 'update')
      for (const input of nodes.inputs) yield gapOfUpdate(nodes.type, input, schema);
    if (nodes.action === 'add' && nodes.under) yield gapOfNested(nodes, schema);
  }
  // What a delete leaves behind depends on the stored data.
  if (write.selection.field.generated === 'delete') return;
  for (const change of write.changes) {
    const { type, name, verb, by, values } = change;
    if (!schema.lookups(type).required.has(name)) continue;
    if (verb === 'add' && values.includes(null))
      yield `${type}.${name} is required, so it can't be null. Leave it out to get its default`;
    const isTakenAway = verb === 'remove' && by === 'inverse';
    if (isTakenAway && !writes.some((other) => other !== write && mends(other, change)))
      yield `${type}.${name} is required, and this would take it away. Set it to another node, or delete the ${type}`;
  }
}

/** Dgraph removes from a predicate, and so from each field that is stored in it. It does so after it has set. */
function gapOfUpdate(type: string, { set, remove }: Input, schema: Schema): string | undefined {
  for (const [name, named] of Object.entries(isRecord(remove) ? remove : {})) {
    const removed = schema.field(type, name);
    const predicate = predicateOf(type, name, removed);
    const takesAny = removes(removed, named, undefined);
    for (const member of schema.membersOf(type)) {
      for (const other of schema.lookups(member).requiredByPredicate.get(predicate) ?? []) {
        const field = schema.field(member, other);
        const after = isRecord(set) ? (entryOf(set, other) ?? entryOf(set, name)) : undefined;
        const isLost =
          languageOf(field) === languageOf(removed)
            ? isAbsent(after) || removes(field, named, after)
            : takesAny && !languageOf(removed);
        const how =
          other === name ? "it can't be removed" : `${name}, which is stored with it, can't be removed`;
        if (isLost) return `${other === name ? type : member}.${other} is required, so ${how}`;
      }
    }
  }
  return undefined;
}

const languageOf = ({ predicate }: FieldModel) => predicate?.split('@')[1];

/** Dgraph makes a new node of a nested object that names none, and doesn't look for its required fields. */
function gapOfNested({ type, under, inputs }: Nodes, schema: Schema): string | undefined {
  const lookups = schema.lookups(type);
  // Dgraph offers no input for an edge whose node can't be named, so no caller could give it.
  const offered = schema.input(`${type}Ref`)?.fields;
  const needed = lookups.undefaulted.filter((name) => name !== under?.inverse && offered?.has(name));
  const isInterface = schema.type(type)?.kind === 'interface';
  // It does look when the node has a key, and refuses one that lacks a required key.
  if (lookups.hasRequiredKey || (needed.length === 0 && !isInterface)) return undefined;
  for (const input of inputs) {
    if (keysIn(lookups, input).length > 0) continue;
    if (isInterface) return `a nested ${type} needs an id or a key, since ${type} is an interface`;
    const missing = needed.find((name) => isAbsent(entryOf(input, name)));
    if (missing) return `a nested ${type} needs an id, or else a value for its required field "${missing}"`;
  }
  return undefined;
}

/** An operation may take a node from one list, and in another field move or delete it. */
function mends({ nodes, changes }: Write, { type, name, field }: Change): boolean {
  return (
    nodes.some((each) => each.action === 'delete' && (each.type === type || each.type === field.origin)) ||
    changes.some((each) => each.verb === 'set' && each.name === name && each.field.type === field.type)
  );
}
