import { isExactNumber } from '../../base/json.ts';
import { isAbsent } from '../document/values.ts';
import type { Field } from '../schema/schema.ts';

/** Whether naming a value in `remove` takes a `stored` one away. Null, false and an empty string take any. */
export function removes({ type }: Field, named: unknown, stored: unknown): boolean {
  return (
    isAbsent(named) || named === '' || named === false || asStored(type, named) === asStored(type, stored)
  );
}

/** The same for all spellings of a value. */
function asStored(type: string, value: unknown): unknown {
  const text = isExactNumber(value)
    ? value.rawJSON
    : typeof value === 'object'
      ? JSON.stringify(value)
      : String(value);
  if (type === 'Int' || type === 'Float') return Number(text);
  if (type === 'Int64') return text.replace(/^\+?(-?)0*(?=\d)/, '$1');
  if (type !== 'DateTime') return text;
  if (typeof value !== 'string') return Number(text) * 1000;
  // Dgraph reads a time without a zone as UTC.
  return Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text) || text;
}
