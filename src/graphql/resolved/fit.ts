import type { Schema } from '../api/schema.ts';
import type { Field } from '../api/types.ts';
import { entryOf } from '../schema/model.ts';

/** The fields by which a reference can name a node of this object type. */
export function referenceKeys(schema: Schema, type: string): string[] {
  const { idField, keys } = schema.lookups(type);
  return [...(idField ? [idField] : []), ...keys];
}

/** The root field that reads such nodes. `@generate` can switch either off. */
export function readerOf(schema: Schema, type: string): { name: string; field: Field } | undefined {
  return [`query${type}`, `get${type}`]
    .map((name) => ({ name, field: schema.field('Query', name) }))
    .find(({ field }) => field.generated && !field.isGuess);
}

/** Why the schema doesn't let a resolver serve this field, such as `Mutation.reserve`. */
export function flawOfResolver(place: string, schema: Schema): string | undefined {
  const [root = '', name = ''] = place.split('.');
  const field = entryOf(schema.type(root)?.fields, name);
  // A subscription would be sent to Dgraph.
  if (field?.custom !== 'lambda' || field.isSubscribed) return 'the schema has no such field with @lambda';
  if (schema.field(root, name).isGuess)
    return 'Dgraph drops a @lambda mutation that is named like an add or an update';

  // The loop also reaches what it adds. A type is there once as such, and once as in `[Order` for inside a list.
  const reached = new Set([field.isList ? `[${field.type}` : field.type]);
  for (const each of reached) {
    const isInList = each.startsWith('[');
    for (const type of schema.membersOf(each.slice(Number(isInList)))) {
      const flaw = schema.storedType(type) && whyUnreadable(schema, type, isInList);
      if (flaw) return flaw;
      for (const inner of schema.storedType(type) ? [] : Object.values(schema.type(type)?.fields ?? {}))
        reached.add(isInList || inner.isList ? `[${inner.type}` : inner.type);
    }
  }
  return undefined;
}

function whyUnreadable(schema: Schema, type: string, isInList: boolean): string | undefined {
  if (referenceKeys(schema, type).length === 0)
    return `it returns the type ${type}, which has neither an ID nor an @id field to be read by`;
  const reader = readerOf(schema, type);
  if (!reader) return `it returns the type ${type}, whose query and get are both switched off by @generate`;
  return isInList && !reader.field.isList
    ? `it returns the type ${type} in a list, which takes query${type}. Close that with a rule, and not with @generate`
    : undefined;
}
