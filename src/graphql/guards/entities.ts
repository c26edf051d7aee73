import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { itemsOf } from '../document/values.ts';
import type { Schema } from '../schema/schema.ts';
import { HarmfulValue, isComposite } from './items.ts';

/** Dgraph doesn't validate the argument of `_entities`, and writes a key that is no string into its DQL as it is. */
export function checkRepresentations(schema: Schema, representations: unknown): void {
  const kinds = new Map<string, string>();
  for (const representation of itemsOf(representations).filter(isRecord)) {
    const type = typeof representation.__typename === 'string' ? representation.__typename : '';
    for (const [name, value] of Object.entries(representation)) {
      const { isList, isKey, type: fieldType } = schema.field(type, name);
      const takesComposite = fieldType !== '' && (isList || schema.type(fieldType));
      if (isComposite(value) && !takesComposite)
        throw new HarmfulValue(`${quoted(name)} in a representation must not be a list or an object`);
      if (!isKey && fieldType !== 'ID') continue;

      // It sorts the keys, and takes them all to be of one kind.
      const kind = typeof value === 'string' ? 'text' : value === null ? 'null' : 'number';
      if ((kinds.get(name) ?? kind) !== kind || (kind !== 'text' && /^(ID|String)$/.test(fieldType)))
        throw new HarmfulValue(`${quoted(name)} in a representation must be of the type ${fieldType}`);
      kinds.set(name, kind);
    }
  }
}
