import type { StoredField } from './layout.ts';

const INTEGER = /^[+-]?\d+$/;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const BOOLEAN = /^([Tt]rue|TRUE|[Ff]alse|FALSE)$/;
const TIME =
  /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T([01]\d|2[0-3])(:[0-5]\d){2}(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)?)?)?)?$/;
const TEXTS = ['string', 'default'];
const NUMBERS = ['int', 'float'];

/** Whether every value of a predicate with this type fits the field, so that none has to be read. */
export function alwaysFits(from: string, { type, dqlType }: StoredField): boolean {
  if (type === 'String' || type === 'ID') return from !== 'geo' && from !== 'float32vector';
  return from === dqlType && type !== 'Int' && dqlType !== 'string' && dqlType !== 'geo';
}

/**
 * Dgraph leaves the values of a predicate as they are, and converts them at each read. This says whether one still
 * reads as itself: not cut to an integer, and not a date turned into a number. `allowed` has the values of an enum.
 */
export function fits(value: unknown, from: string, field: StoredField, allowed?: string[]): boolean {
  if (from === 'geo') return (value as { type?: string }).type === field.type;
  if (from === 'float32vector') return false;
  const text = String(value);
  if (allowed) return allowed.includes(text);
  if (!TEXTS.includes(from) && !(NUMBERS.includes(from) && NUMBERS.includes(field.dqlType))) return false;
  switch (field.dqlType) {
    case 'int':
      return (
        INTEGER.test(text) && BigInt.asIntN(field.type === 'Int' ? 32 : 64, BigInt(text)) === BigInt(text)
      );
    case 'float':
      if (!DECIMAL.test(text) || !Number.isFinite(Number(text))) return false;
      return !INTEGER.test(text) || BigInt(Number(text)) === BigInt(text);
    case 'bool':
      return BOOLEAN.test(text);
    case 'datetime':
      return isTime(text);
    default:
      return false;
  }
}

function isTime(text: string): boolean {
  const [, year, month = '01', day = '01'] = TIME.exec(text) ?? [];
  const date = `${year}-${month}-${day}`;
  // JavaScript turns 30 February into a day of March.
  return new Date(date).toJSON()?.startsWith(date) ?? false;
}
