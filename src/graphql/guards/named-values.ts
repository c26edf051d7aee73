import { quoted } from '../../base/errors.ts';
import { lowerFirst, type Schema } from '../schema/schema.ts';
import { HarmfulValue } from './items.ts';

const folded = (text: string) => text.toUpperCase().toLowerCase();

/**
 * Dgraph takes an enum variable in any letter case, and then uses it as it was spelled. A value that is not there
 * in any case is left for Dgraph to refuse, since its schema may be newer than the model.
 */
export function checkEnum(value: unknown, values: readonly string[]): void {
  if (typeof value !== 'string' || values.includes(value)) return;
  const meant = values.find((each) => each.length === value.length && folded(each) === folded(value));
  if (meant) throw new HarmfulValue(`the enum value ${quoted(value)} must be spelled "${meant}"`);
}

/** The member of a union that an input field such as `postRef` or `postFilter` stands for, or else nothing. */
export function memberNamed(schema: Schema, union: string, key: string, suffix: string): string {
  return schema.membersOf(union).find((member) => lowerFirst(member) + suffix === key) ?? '';
}
