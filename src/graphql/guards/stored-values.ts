import { quoted } from '../../base/errors.ts';
import { HarmfulValue, numberOf } from './items.ts';

// The years 0 to 9999, in seconds since 1970.
const SECONDS = { least: -62_167_219_200, most: 253_402_300_799 };
const INFINITY = /^[+-]?inf(inity)?$/i;

/** Refuses a scalar that Dgraph would store, and then read as null or fail on. */
export function demandReadable(type: string, value: unknown, name: string): void {
  if (type === 'DateTime' && (numberOf(value) < SECONDS.least || numberOf(value) > SECONDS.most))
    throw new HarmfulValue(
      `${quoted(name)} reads a number as seconds since 1970, not milliseconds, and takes the years 0 to 9999`,
    );
  if (type === 'Float' && typeof value === 'string' && INFINITY.test(value))
    throw new HarmfulValue(`${quoted(name)} must be a finite number`);
}
