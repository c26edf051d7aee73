import { digitsOf, exactNumber, numberOf, numberSpelled } from '../../base/json.ts';
import type { InputType, Use } from './types.ts';

/** An ID that Dgraph can read as a node's. */
export const UID = /^(0x0*[1-9a-f][\da-f]{0,15}|[1-9]\d{0,18})$/i;
const WHOLE = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?inf(inity)?$/i;
// The years 0 to 9999, in seconds since 1970.
const SECONDS = { least: -62_167_219_200, most: 253_402_300_799 };

export const SCALARS: InputType[] = [
  { name: 'String', expected: 'a String', read: readText },
  {
    name: 'Boolean',
    expected: 'a Boolean',
    read: (value) => (typeof value === 'boolean' ? value : undefined),
  },
  { name: 'ID', expected: 'an ID, such as "0x1"', read: (value) => readText(value) ?? wholeDigitsOf(value) },
  { name: 'Int', expected: 'an Int, which is a whole number of 32 bits', read: readInt },
  { name: 'Int64', expected: 'an Int64, which is a whole number of 64 bits', read: readInt64 },
  { name: 'Float', expected: 'a finite number', read: readFloat },
  { name: 'DateTime', expected: 'a date, such as "2026-01-31T12:00:00Z"', read: readDate },
];

function wholeDigitsOf(value: unknown): string | undefined {
  const digits = typeof value === 'string' ? value : digitsOf(value);
  return digits !== undefined && WHOLE.test(digits) ? digits : undefined;
}

/** Go reads half of a character as U+FFFD. */
function readText(value: unknown): string | undefined {
  return typeof value === 'string' ? value.toWellFormed() : undefined;
}

function readInt(value: unknown): number | undefined {
  const number = numberOf(value);
  return (number | 0) === number ? number | 0 : undefined;
}

/** A resolver gets a text as it is, since it may be unable to hold the number. */
function readInt64(value: unknown, use: Use): unknown {
  if (Number.isSafeInteger(value)) return value;
  const digits = wholeDigitsOf(value)?.replace(/^([+-]?)0+(?=\d)/, '$1');
  const number = digits && digits.length <= 20 ? BigInt(digits) : undefined;
  if (number === undefined || BigInt.asIntN(64, number) !== number) return undefined;
  return use === 'pass' ? value : numberSpelled(String(number));
}

function readFloat(value: unknown, use: Use): unknown {
  if (typeof value === 'number' && Math.abs(value) < 1e18) return value;
  const isText = typeof value === 'string';
  const number = isText ? (DECIMAL.test(value) ? Number(value) : Number.NaN) : numberOf(value);
  // Dgraph would store an infinity, and one that it has stored must stay removable.
  if (!Number.isFinite(number)) return isText && use === 'remove' && INFINITE.test(value) ? value : undefined;
  // Spelled as 0.0, it would take every value away.
  if (number === 0 && use === 'remove') return 0;
  // Dgraph's DQL has no plus in an exponent, and it takes long digits without a point for an integer.
  const digits = (digitsOf(value) ?? String(number)).replace('+', '');
  if (/^-?\d{19}\d*$/.test(digits) && !(isText && use === 'pass')) return exactNumber(`${digits}.0`);
  return use === 'pass' ? value : numberSpelled(digits);
}

/** A write reads a number as seconds since 1970, and a filter as a year. One that is no date is left to the guard. */
function readDate(value: unknown, use: Use): unknown {
  if (typeof value === 'string') return value;
  const number = numberOf(value);
  if (!Number.isSafeInteger(number)) return undefined;
  const isWritten =
    (use === 'store' || use === 'remove') && number >= SECONDS.least && number <= SECONDS.most;
  return isWritten ? new Date(number * 1000).toISOString().replace('.000', '') : number;
}
