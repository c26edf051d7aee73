import { quoted } from '../../base/errors.ts';
import { digitsOf, toJsonValue } from '../../base/json.ts';
import { isGeoType, type Use } from '../../graphql/api/types.ts';
import { isGeoJson, MutationMistake, type Statement } from './statements.ts';
import type { Storage, StoredField } from './storage.ts';

/** A value as N-Quads spell it. */
export interface Literal {
  text: string;
  type: string;
}

const RDF_TYPES: Record<string, string> = {
  Int: 'xs:int',
  Int64: 'xs:int',
  Float: 'xs:double',
  Boolean: 'xs:boolean',
  DateTime: 'xs:dateTime',
};
const DATE = /^\d{4}(-\d\d(-\d\d(T([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?)?)?)?$/;

/** Fields that share a predicate may have different enums, so a value has to fit only one of them. */
export function literalOf({ predicate, key, value }: Statement, storage: Storage, use: Use): Literal {
  const fields = storage.fieldsIn(predicate);
  const [first] = fields;
  if (!first) return literalByKind(value);
  for (const field of fields) {
    const literal = literalFor(field, value, storage, use);
    if (literal) return literal;
  }
  throw new MutationMistake(`${quoted(key)} must be ${expectedFor(first, storage)}`);
}

export function literalByKind(value: unknown): Literal {
  if (value instanceof Date) return { text: value.toISOString(), type: 'xs:dateTime' };
  if (isGeoJson(value)) return { text: JSON.stringify(value), type: 'geo:geojson' };
  const text = String(value).toWellFormed();
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return { text, type: 'xs:int' };
  if (typeof value === 'number') return { text, type: 'xs:double' };
  return { text, type: typeof value === 'boolean' ? 'xs:boolean' : 'xs:string' };
}

function literalFor(field: StoredField, value: unknown, { schema }: Storage, use: Use): Literal | undefined {
  const { type, isEmbedding } = field;
  if (isEmbedding) {
    const numbers = typeof value === 'string' ? /^\[(.+)\]$/s.exec(value)?.[1]?.split(',') : undefined;
    const isVector = numbers?.every((item) => item.trim() && Number.isFinite(Number(item)));
    return isVector ? literalByKind(value) : undefined;
  }
  if (isGeoType(type)) {
    const fits = isGeoJson(value) && value.type === type;
    return fits && [value.coordinates].flat(4).every(Number.isFinite) ? literalByKind(value) : undefined;
  }
  // Its last digits are lost already.
  if (type === 'Int64' && typeof value === 'number' && !Number.isSafeInteger(value)) return undefined;
  const bound = schema.input(type)?.read?.(toJsonValue(value), use, false);
  if (bound === undefined) return undefined;
  const text = digitsOf(bound) ?? String(bound);
  if (type === 'DateTime' && !(typeof bound === 'string' && isDate(bound))) return undefined;
  return { text, type: RDF_TYPES[type] ?? 'xs:string' };
}

/** JavaScript takes the 30th of February for a day in March. */
function isDate(text: string): boolean {
  const day = text.slice(0, 10);
  return DATE.test(text) && !Number.isNaN(Date.parse(text)) && new Date(day).toISOString().startsWith(day);
}

function expectedFor({ type, isEmbedding }: StoredField, { schema }: Storage): string {
  if (isEmbedding) return 'a list of finite numbers';
  if (isGeoType(type)) return `a ${type} in GeoJSON, with "type" and "coordinates"`;
  if (schema.isEdge({ type })) return 'a node, such as { uid: "0x1" }';
  return `${schema.input(type)?.expected}${type === 'Int64' ? ', and a bigint past 2^53' : ''}`;
}
