import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { isAbsent, itemsOf } from '../document/values.ts';
import type { Change, Effects, Input, Nodes } from '../reading/effects.ts';
import { folded } from '../schema/lookups.ts';
import { isEdge, isGeoType, type Schema } from '../schema/schema.ts';
import { checkGeo, checkPossiblePolygon } from './geo.ts';
import {
  checkSpelling,
  demandDate,
  demandNumber,
  demandReadable,
  demandText,
  HarmfulValue,
  isComposite,
} from './items.ts';
import { checkVector } from './similarity.ts';

/** Checks what a generated add or update would write. */
export function checkWrite({ nodes, changes, confusedKey }: Effects, schema: Schema): void {
  if (confusedKey)
    throw new HarmfulValue(
      `one value of ${confusedKey} stands for two different things, which Dgraph would mix up`,
    );
  for (const change of changes) (isEdge(schema, change.field) ? checkEdge : checkValues)(change, schema);
  for (const each of nodes) for (const input of each.inputs) checkInput(each, input, schema);
}

// Dgraph doesn't validate a value that is written in place of a list.

function checkEdge({ name, values }: Change): void {
  if (values.some((value) => !isAbsent(value) && !isComposite(value)))
    throw new HarmfulValue(`${quoted(name)} takes objects, such as { id: "0x1" }`);
}

function checkValues(
  { name, field: { type, isList, isEmbedding }, verb, values }: Change,
  schema: Schema,
): void {
  // A bad value that is already stored must stay removable.
  const isStored = verb !== 'remove';
  const lookups = schema.lookups(type);
  const checkItem = (item: unknown): void => {
    if (typeof item === 'string') demandText(item, name);
    if (isStored) demandReadable(type, item, name);
    if (isStored) checkSpelling(item, lookups);
    if (type === 'DateTime') demandDate(item, name);
    else if (Array.isArray(item)) item.forEach(checkItem);
    else if (isRecord(item) && isGeoType(type)) checkGeo(type, item, demandNumber);
    else if (isRecord(item)) throw new HarmfulValue(`${quoted(name)} takes no object`);
  };
  const isEnumList = isStored && isList && schema.type(type)?.kind === 'enum';
  for (const value of values) {
    const isUnlisted = isEnumList && !isAbsent(value) && !Array.isArray(value);
    if (isUnlisted && !lookups.namesByFolded.has(folded(String(value))))
      throw new HarmfulValue(`${quoted(name)} takes values of the enum ${type}`);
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
