import { quoted } from '../../base/errors.ts';
import { isEmptyList, isRecord } from '../../base/json.ts';
import { declaredField, type Schema } from '../api/schema.ts';
import type { Change } from '../reading/effects.ts';
import type { Reading } from '../reading/reading.ts';
import type { Write } from '../reading/writes.ts';
import { invalidIn } from '../refusals.ts';
import { itemsOf, type Selection } from '../tree/tree.ts';

// Dgraph sets memory aside for as many results, however few nodes there are.
const MAX_TOP_K = 1_000_000;
// Dgraph takes out all that is a space to Go first.
const DQL_VARIABLE = /^[\s\x85]*(u[\s\x85]*i[\s\x85]*d|v[\s\x85]*a[\s\x85]*l)[\s\x85]*\(/;

/** Refuses what is valid, and still crashes Dgraph or spoils its data. */
export function guardValues({ schema, tree, writes }: Reading): void {
  const refuse = (selection: Selection, reason: string | false | undefined) => {
    if (reason) throw invalidIn(selection, reason);
  };
  for (const write of writes) {
    const { field, below } = write.selection;
    refuse(write.selection, flawOfWrite(write, schema));
    // Dgraph reads a mutation's nodes once, and after the write makes broken JSON of them for a second alias.
    const [, second] = field.subject ? below.filter(({ isLeaf }) => !isLeaf) : [];
    if (second) refuse(second, "a mutation's nodes can be selected under one alias only");
  }
  for (const root of tree.roots) {
    if (root.field.generated === 'similar') refuse(root, flawOfSearch(root));
    if (root.field.generated === 'entities') refuse(root, flawOfRepresentations(root, schema));
  }
}

function flawOfWrite({ selection, changes, confusedKey }: Write, schema: Schema): string | undefined {
  const { generated, subject = '' } = selection.field;
  const { kind, withheld = [] } = schema.type(subject) ?? {};
  // Dgraph finds the type of an update through the result of its add or its delete, and panics without both.
  const lacksAdd = kind === 'interface' || withheld.includes('add');
  if (generated === 'update' && lacksAdd && withheld.includes('delete'))
    return `Dgraph would fail, because @generate leaves ${subject} neither an add nor a delete`;
  if (confusedKey)
    return `one value of ${confusedKey} stands for two different things, which Dgraph would mix up`;
  const ofValues = changes.filter(({ field }) => !schema.isEdge(field));
  return ofValues.map(flawOfChange).find(Boolean);
}

function flawOfChange({ name, field, verb, values }: Change): string | undefined {
  // A bad value that is already stored must stay removable.
  const isStored = verb !== 'remove';
  if (field.isEmbedding)
    return isStored && values.some(isEmptyList) ? `${quoted(name)} must not be empty` : undefined;
  for (const item of field.isList ? values.flat() : values) {
    // Dgraph takes such a text for a variable of its own DQL, and writes no value.
    if (typeof item === 'string' && DQL_VARIABLE.test(item))
      return `Dgraph can't store a text that begins with "uid(" or "val(" in ${quoted(name)}`;
    // The numbers that are dates have become texts. Dgraph would store any other, and read it as null.
    if (isStored && field.type === 'DateTime' && typeof item === 'number')
      return `${quoted(name)} reads a number as seconds since 1970, not milliseconds, and takes the years 0 to 9999`;
  }
  return undefined;
}

function flawOfSearch({ args: { topK, vector } }: Selection): string | false {
  if (typeof topK === 'number' && (topK < 1 || topK > MAX_TOP_K))
    return `"topK" must be from 1 to ${MAX_TOP_K}`;
  return isEmptyList(vector) && '"vector" must not be empty';
}

/** A representation has no type in the API, and Dgraph writes a key that is no string into its DQL as it is. */
function flawOfRepresentations({ args }: Selection, schema: Schema): string | undefined {
  const kinds = new Map<string, string>();
  for (const representation of itemsOf(args.representations).filter(isRecord)) {
    const owner =
      typeof representation.__typename === 'string' ? schema.type(representation.__typename) : undefined;
    for (const name in representation) {
      const value = representation[name];
      const { isList, isKey, type } = declaredField(owner, name) ?? { type: '' };
      if ((Array.isArray(value) || isRecord(value)) && !isList && !schema.isEdge({ type }))
        return `${quoted(name)} in a representation must not be a list or an object`;
      if (!isKey && type !== 'ID') continue;

      // It sorts the keys, and takes them all to be of one kind.
      const kind = typeof value === 'string' ? 'text' : value === null ? 'null' : 'number';
      if ((kinds.get(name) ?? kind) !== kind || (kind !== 'text' && /^(ID|String)$/.test(type)))
        return `${quoted(name)} in a representation must be of the type ${type}`;
      kinds.set(name, kind);
    }
  }
  return undefined;
}
