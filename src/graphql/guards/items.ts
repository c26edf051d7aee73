import { quoted } from '../../base/errors.ts';
import { isExactNumber, numberOf } from '../../base/json.ts';
import { isAbsent } from '../document/values.ts';
import { folded, type Lookups } from '../schema/lookups.ts';

/** Thrown by a check of a value. `guardArguments` adds the field that the value was given to. */
export class HarmfulValue extends Error {}

const DECIMAL = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;
// The years 0 to 9999, in seconds since 1970.
const SECONDS = { least: -62_167_219_200, most: 253_402_300_799 };
// Dgraph takes out all that is a space to Go first.
const DQL_VARIABLE = /^[\s\x85]*(u[\s\x85]*i[\s\x85]*d|v[\s\x85]*a[\s\x85]*l)[\s\x85]*\(/;
const INFINITY = /^[+-]?inf(inity)?$/i;

/** Whether it is a list or an object. */
export const isComposite = (value: unknown) =>
  typeof value === 'object' && value !== null && !isExactNumber(value);

export function demandNumber(value: unknown, what: string): void {
  if (!Number.isFinite(numberOf(value))) throw new HarmfulValue(`${what} must be a finite number`);
}

/** Dgraph takes any text for a Float variable, and in some places writes it into its DQL without quotes. */
export function demandNumeral(value: unknown, what: string): void {
  demandNumber(typeof value === 'string' && DECIMAL.test(value) ? Number(value) : value, what);
}

/** Dgraph's validation takes anything for a DateTime. It reads a whole number as seconds since 1970. */
export function demandDate(value: unknown, name: string): void {
  const isFit = typeof value === 'string' || isAbsent(value) || Number.isSafeInteger(numberOf(value));
  if (!isFit) throw new HarmfulValue(`${quoted(name)} takes a date, such as "2026-01-31T12:00:00Z"`);
}

/** Dgraph takes such a text for a variable of its own DQL, and writes no value. */
export function demandText(text: string, name: string): void {
  if (DQL_VARIABLE.test(text))
    throw new HarmfulValue(`Dgraph can't store a text that begins with "uid(" or "val(" in ${quoted(name)}`);
}

/** Refuses a scalar that Dgraph would store, and then read as null or fail on. */
export function demandReadable(type: string, value: unknown, name: string): void {
  if (type === 'DateTime' && (numberOf(value) < SECONDS.least || numberOf(value) > SECONDS.most))
    throw new HarmfulValue(
      `${quoted(name)} reads a number as seconds since 1970, not milliseconds, and takes the years 0 to 9999`,
    );
  if (type === 'Float' && typeof value === 'string' && INFINITY.test(value))
    throw new HarmfulValue(`${quoted(name)} must be a finite number`);
}

/**
 * Dgraph takes an enum variable in any letter case, and then uses it as it was spelled. A value that is not there
 * in any case is left for Dgraph to refuse, since its schema may be newer than the model.
 */
export function checkSpelling(value: unknown, { names, namesByFolded }: Lookups): void {
  if (typeof value !== 'string' || names.size === 0 || names.has(value)) return;
  const meant = namesByFolded.get(folded(value));
  if (meant?.length === value.length)
    throw new HarmfulValue(`the enum value ${quoted(value)} must be spelled "${meant}"`);
}
