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

  // The loop also reaches the types that it adds.
  const types = new Set(schema.membersOf(field.type));
  for (const type of types) {
    if (!schema.storedType(type)) {
      const fields = Object.values(schema.type(type)?.fields ?? {});
      for (const member of fields.flatMap((each) => schema.membersOf(each.type))) types.add(member);
    } else if (referenceKeys(schema, type).length === 0) {
      return `it returns the type ${type}, which has neither an ID nor an @id field to be read by`;
    } else if (!readerOf(schema, type)) {
      return `it returns the type ${type}, whose query and get are both switched off by @generate`;
    }
  }
  return undefined;
}
