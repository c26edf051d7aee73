import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { isAbsent, itemsOf } from '../document/values.ts';
import type { Change, Effects, Input, Nodes } from '../reading/effects.ts';
import { isEdge, isGeoType, type Schema } from '../schema/schema.ts';
import { checkGeo, checkPossiblePolygon } from './geo.ts';
import { checkSpelling, demandDate, demandNumber, demandReadable, HarmfulValue } from './items.ts';
import { checkVector } from './similarity.ts';

/** Checks what a generated add or update would write. */
export function checkWrite({ nodes, changes, confusedKey }: Effects, schema: Schema): void {
  if (confusedKey)
    throw new HarmfulValue(
      `one value of ${confusedKey} stands for two different things, which Dgraph would mix up`,
    );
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

function checkInput({ type, action }: Nodes, input: Input, schema: Schema): void {
  if (action === 'link' && !type) checkPossiblePolygon(input);
  if (schema.type(type)?.kind !== 'union') return;
  const empty = Object.keys(input).find((key) => isAbsent(input[key]));
  if (empty) throw new HarmfulValue(`${quoted(empty)} must not be null`);
}
