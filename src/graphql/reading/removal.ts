import { digitsOf } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import { entryOf, type FieldModel } from '../schema/model.ts';
import { isAbsent } from '../tree/tree.ts';

/** Two values of each type, of which one differs from whatever is stored. A false would remove any value. */
const OTHER_VALUES: Record<string, unknown[]> = {
  String: ['-', '+'],
  Boolean: [true],
  DateTime: ['0001-01-01T00:00:01Z', '0001-01-01T00:00:02Z'],
};

/** Whether naming a value in `remove` takes a `stored` one away. Null, false and two texts take any. */
export function removes({ type }: FieldModel, named: unknown, stored: unknown): boolean {
  const isWildcard = isAbsent(named) || named === false || named === '' || named === '_STAR_ALL';
  return isWildcard || asStored(type, named) === asStored(type, stored);
}

/** A value that `remove` can name and leave the `stored` one alone, if there is any. */
export function otherThan(schema: Schema, field: FieldModel, stored: unknown): unknown {
  const values = schema.type(field.type)?.values?.slice(0, 2) ?? entryOf(OTHER_VALUES, field.type) ?? [1, 2];
  return values.find((value) => !removes(field, value, stored));
}

/** The same for all spellings of a value. */
function asStored(type: string, value: unknown): unknown {
  const text = digitsOf(value) ?? (typeof value === 'object' ? JSON.stringify(value) : String(value));
  if (type === 'Float') return Number(text);
  if (type !== 'DateTime') return text;
  // Dgraph reads a time without a zone as UTC.
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) || text;
}
