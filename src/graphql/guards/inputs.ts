import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { isAbsent, itemsOf } from '../document/values.ts';
import type { Change, Input, Nodes, Write } from '../reading/writes.ts';
import { entryOf } from '../schema/model.ts';
import { isEdge, isGeoType, type Schema } from '../schema/schema.ts';
import { checkGeo, checkPossiblePolygon } from './geo.ts';
import { checkSpelling, demandDate, demandNumber, demandReadable, HarmfulValue } from './items.ts';
import { checkVector } from './similarity.ts';

/** Checks what a generated add or update would write. */
export function checkWrite({ nodes, changes }: Write, schema: Schema): void {
  for (const change of changes) if (!isEdge(schema, change.field)) checkValues(change, schema);
  for (const each of nodes) for (const input of each.inputs) checkInput(each, input, schema);
}

function checkValues({ name, field: { type, isEmbedding }, verb, values }: Change, schema: Schema): void {
  // A bad value that is already stored must stay removable.
  const isStored = verb !== 'remove';
  const lookups = schema.lookups(type);
  const checkItem = (item: unknown): void => {
    if (isStored) demandReadable(type, item, name);
    if (isStored) checkSpelling(item, lookups);
    if (type === 'DateTime') demandDate(item, name);
    else if (Array.isArray(item)) item.forEach(checkItem);
    else if (isRecord(item) && isGeoType(type)) checkGeo(type, item, demandNumber);
  };
  for (const value of values) {
    if (isEmbedding && isStored && !isAbsent(value)) checkVector(value, quoted(name));
    else itemsOf(value).forEach(checkItem);
  }
}

function checkInput({ type, action, under }: Nodes, input: Input, schema: Schema): void {
  if (schema.type(type)?.kind === 'union') {
    const empty = Object.keys(input).find((key) => isAbsent(input[key]));
    if (empty) throw new HarmfulValue(`${quoted(empty)} must not be null`);
  } else if (action === 'link' && !type) checkPossiblePolygon(input);
  else if (action === 'update') checkRemoval(type, input, schema);
  else if (action === 'add' && under) demandRequired(type, input, schema);
}

function checkRemoval(type: string, { set, remove }: Input, schema: Schema): void {
  for (const [name, before] of Object.entries(isRecord(remove) ? remove : {})) {
    const after = isRecord(set) ? entryOf(set, name) : undefined;
    // Dgraph removes after it has set, and a null or an empty string removes any value.
    const isReplaced =
      !isAbsent(before) &&
      before !== '' &&
      !isAbsent(after) &&
      JSON.stringify(before) !== JSON.stringify(after);
    if (!isReplaced && schema.lookups(type).requiredValues.has(name))
      throw new HarmfulValue(`${type}.${name} is required, so it can't be removed`);
  }
}

/** Dgraph makes a new node of a nested object that names none, and doesn't look for its required fields. */
function demandRequired(type: string, input: Input, schema: Schema): void {
  const { keys, hasRequiredKey, requiredValues } = schema.lookups(type);
  const isGiven = (name: string) => !isAbsent(entryOf(input, name));
  // It does look when the node has a key, and refuses one that lacks a required key.
  if (hasRequiredKey || Object.keys(input).some((name) => keys.has(name) && isGiven(name))) return;
  for (const name of requiredValues) {
    if (!isGiven(name) && !schema.field(type, name).defaultOn?.add)
      throw new HarmfulValue(
        `a nested ${type} needs an id, or else a value for its required field "${name}"`,
      );
  }
}
