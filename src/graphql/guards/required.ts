import { Kind } from 'graphql';
import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { findArgument, isAbsent } from '../document/values.ts';
import type { Change, Input, Nodes } from '../reading/effects.ts';
import type { Reading } from '../reading/reading.ts';
import { removes } from '../reading/removal.ts';
import type { Write } from '../reading/writes.ts';
import { entryOf } from '../schema/model.ts';
import type { Schema } from '../schema/schema.ts';
import { HarmfulValue } from './items.ts';

/** Refuses a write after which a required field has no value, since every read of that field would then fail. */
export function checkRequired(write: Write, { schema, writes }: Reading): void {
  // Dgraph doesn't validate an input that is written without its brackets.
  const isUnvalidated = findArgument(write.selection.node, 'input')?.kind === Kind.OBJECT;
  for (const nodes of write.nodes) {
    if (nodes.action === 'update') for (const input of nodes.inputs) checkPatches(nodes.type, input, schema);
    if (nodes.action === 'add' && (nodes.under || isUnvalidated))
      for (const input of nodes.inputs) checkNew(nodes, input, schema);
  }
  // What a delete leaves behind depends on the stored data.
  if (write.selection.field.generated === 'delete') return;
  for (const change of write.changes) {
    const { type, name, verb, by, values } = change;
    if (!schema.lookups(type).required.has(name)) continue;
    if (verb === 'add' && values.includes(null))
      throw new HarmfulValue(
        `${type}.${name} is required, so it can't be null. Leave it out to get its default`,
      );
    if (
      verb === 'remove' &&
      by === 'inverse' &&
      !writes.some((other) => other !== write && mends(other, change))
    )
      throw new HarmfulValue(
        `${type}.${name} is required, and this would take it away. Set it to another node, or delete the ${type}`,
      );
  }
}

function checkPatches(type: string, { set, remove }: Input, schema: Schema): void {
  for (const [name, before] of Object.entries(isRecord(remove) ? remove : {})) {
    if (!schema.lookups(type).required.has(name)) continue;
    // Dgraph removes after it has set.
    const after = isRecord(set) ? entryOf(set, name) : undefined;
    if (isAbsent(after) || removes(schema.field(type, name), before, after))
      throw new HarmfulValue(`${type}.${name} is required, so it can't be removed`);
  }
}

/** Dgraph makes a new node of a nested object that names none, and doesn't look for its required fields. */
function checkNew({ type, under }: Nodes, input: Input, schema: Schema): void {
  const { idField = '', keys, hasRequiredKey, undefaulted } = schema.lookups(type);
  const isGiven = (name: string) => !isAbsent(entryOf(input, name));
  if (isGiven(idField)) throw new HarmfulValue(`a new ${type} can't be given its ${quoted(idField)}`);
  // It does look when the node has a key, and refuses one that lacks a required key.
  if (hasRequiredKey || Object.keys(input).some((name) => keys.has(name) && isGiven(name))) return;
  if (schema.type(type)?.kind === 'interface')
    throw new HarmfulValue(`a nested ${type} needs an id or a key, since ${type} is an interface`);
  for (const name of undefaulted) {
    if (!isGiven(name) && name !== under?.inverse)
      throw new HarmfulValue(
        under
          ? `a nested ${type} needs an id, or else a value for its required field "${name}"`
          : `a new ${type} needs a value for its required field "${name}"`,
      );
  }
}

/** An operation may take a node from one list, and in another field move or delete it. */
function mends({ nodes, changes }: Write, { type, name, field }: Change): boolean {
  return (
    nodes.some((each) => each.action === 'delete' && (each.type === type || each.type === field.origin)) ||
    changes.some((each) => each.verb === 'set' && each.name === name && each.field.type === field.type)
  );
}
