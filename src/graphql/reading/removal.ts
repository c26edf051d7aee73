import { digitsOf } from '../../base/json.ts';
import type { FieldModel } from '../schema/model.ts';
import { isAbsent } from '../tree/tree.ts';

/** Whether naming a value in `remove` takes a `stored` one away. Null, false and an empty string take any. */
export function removes({ type }: FieldModel, named: unknown, stored: unknown): boolean {
  return (
    isAbsent(named) || named === '' || named === false || asStored(type, named) === asStored(type, stored)
  );
}

/** The same for all spellings of a value. */
function asStored(type: string, value: unknown): unknown {
  const text = digitsOf(value) ?? (typeof value === 'object' ? JSON.stringify(value) : String(value));
  if (type === 'Float') return Number(text);
  if (type !== 'DateTime') return text;
  // Dgraph reads a time without a zone as UTC.
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) || text;
}
