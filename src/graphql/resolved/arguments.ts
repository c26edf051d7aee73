import { digitsOf, isRecord } from '../../base/json.ts';
import type { Input, InputType, TypeRef } from '../api/types.ts';
import { isAbsent } from '../tree/tree.ts';

/**
 * A copy of a field's arguments, as a resolver gets them. Each number has one form, however the caller spelled it, and
 * a variable that was left out is left out here too.
 */
export function plainArguments(args: Input, type: InputType | undefined): Input {
  const given = Object.entries(args).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, plain(value, type?.fields?.get(name))]));
}

function plain(value: unknown, ref: TypeRef | undefined): unknown {
  if (isAbsent(value)) return null;
  if (Array.isArray(value)) return value.map((item) => plain(item, ref?.item));
  if (isRecord(value)) return plainArguments(value, ref?.type);
  if (ref?.name !== 'Int64' && ref?.name !== 'Float') return value;
  const digits = digitsOf(value) ?? String(value);
  const number = Number(digits);
  return ref.name === 'Float' || Number.isSafeInteger(number) ? number : BigInt(digits);
}
