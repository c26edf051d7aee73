import { quoted } from '../../base/errors.ts';
import { isExactNumber } from '../../base/json.ts';

/** Thrown by a check of a value. `guardArguments` adds the field that the value was given to. */
export class HarmfulValue extends Error {}

const DECIMAL = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

/** A variable that is left out counts as null to Dgraph. */
export const isAbsent = (value: unknown) => value === undefined || value === null;

/** Whether it is a list or an object. */
export const isComposite = (value: unknown) =>
  typeof value === 'object' && value !== null && !isExactNumber(value);

/** Dgraph takes a single item in place of a list. */
export function itemsOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : isAbsent(value) ? [] : [value];
}

/** NaN for anything that is no number. */
export function numberOf(value: unknown): number {
  return typeof value === 'number' ? value : isExactNumber(value) ? Number(value.rawJSON) : Number.NaN;
}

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
