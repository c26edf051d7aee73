import type { Schema } from '../api/schema.ts';

const WHOLE = /^-?\d{1,19}$/;
const TIMESTAMP = /^\d{4}-\d\d-\d\d(T|$)/;

/**
 * The JSON of a resolver's value as a scalar or an enum, or undefined if it is none. As the specification allows, a
 * value of another kind is converted where that loses nothing.
 */
export function leafJson(value: unknown, type: string, schema: Schema): string | undefined {
  switch (type) {
    case 'Int':
    case 'Float': {
      const number = numberFrom(value);
      return (type === 'Int' ? (number | 0) === number : Number.isFinite(number))
        ? String(number)
        : undefined;
    }
    case 'Int64': {
      const whole = isWhole(value) ? BigInt(value) : undefined;
      return whole !== undefined && BigInt.asIntN(64, whole) === whole ? String(whole) : undefined;
    }
    case 'Boolean':
      return typeof value === 'boolean' || isNumeric(value) ? String(Boolean(value)) : undefined;
    case 'String':
      return typeof value === 'string' || typeof value === 'boolean' || isNumeric(value)
        ? JSON.stringify(String(value))
        : undefined;
    case 'ID':
      return typeof value === 'string' || isWhole(value) ? JSON.stringify(String(value)) : undefined;
    case 'DateTime':
      return dateJson(value);
    default:
      return schema.type(type)?.values?.includes(value as string) ? JSON.stringify(value) : undefined;
  }
}

const isNumeric = (value: unknown) => typeof value === 'bigint' || Number.isFinite(value);

/** A number past 2^53 has lost digits already. */
const isWhole = (value: unknown): value is bigint | number | string =>
  typeof value === 'bigint' ||
  Number.isSafeInteger(value) ||
  (typeof value === 'string' && WHOLE.test(value));

function numberFrom(value: unknown): number {
  const isText = typeof value === 'string' && value.trim() !== '';
  const number = isText || typeof value === 'boolean' || isNumeric(value) ? Number(value) : Number.NaN;
  return typeof value === 'bigint' && !Number.isSafeInteger(number) ? Number.NaN : number;
}

/** A whole timestamp stays as it is, since a Date would drop its zone and its nanoseconds. */
function dateJson(value: unknown): string | undefined {
  const date = typeof value === 'string' && TIMESTAMP.test(value) ? new Date(value) : value;
  if (!(date instanceof Date) || Number.isNaN(date.getTime())) return undefined;
  return JSON.stringify(
    typeof value === 'string' && /:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.test(value) ? value : date,
  );
}
