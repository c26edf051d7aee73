import { en } from 'zod/locales';
import type { $ZodObject, $ZodType, $ZodTypes } from 'zod/v4/core';
import { isExactNumber, isRecord } from '../base/json.ts';

type Definition = $ZodTypes['_zod']['def'];

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INTEGER = /^[+-]?\d{1,40}$/;
const SCALARS = new Set([
  'string',
  'number',
  'bigint',
  'boolean',
  'date',
  'null',
  'undefined',
  'literal',
  'enum',
]);
// A checkbox sends "on".
const BOOLEANS = new Map([
  ...['true', '1', 'on', 'yes'].map((word) => [word, true] as const),
  ...['false', '0', 'off', 'no'].map((word) => [word, false] as const),
]);

// zod/mini has no messages of its own.
const { localeError } = en();
export const describeIssue: typeof localeError = (issue) =>
  issue.code === 'invalid_type' && issue.expected === 'date'
    ? 'Invalid input: expected an ISO 8601 date, such as 2026-01-31 or 2026-01-31T12:00:00Z'
    : localeError(issue);

export function fieldsOf(input: $ZodObject | undefined): Record<string, $ZodType> {
  return input?._zod.def.shape ?? {};
}

/** What a schema takes as input, under its optionals, defaults and transforms. */
function definitionOf(schema: $ZodType): Definition {
  const definition = (schema as $ZodTypes)._zod.def;
  if ('innerType' in definition) return definitionOf(definition.innerType);
  if (definition.type === 'lazy') return definitionOf(definition.getter());
  return definition.type === 'pipe' ? definitionOf(definition.in) : definition;
}

export function takesList(schema: $ZodType): boolean {
  return definitionOf(schema).type === 'array';
}

export function takesText(schema: $ZodType): boolean {
  return definitionOf(schema).type === 'string';
}

/** Reads text from a path, a query string or a form as the schema's type. What doesn't fit is left for zod to refuse. */
export function fromText(text: string, schema: $ZodType): unknown {
  const definition = definitionOf(schema);
  const word = text.trim();
  switch (definition.type) {
    // A form sends a blank field for one that was not filled in.
    case 'number':
      return word === '' ? undefined : NUMBER.test(word) ? Number(word) : text;
    case 'bigint':
      return word === '' ? undefined : INTEGER.test(word) ? BigInt(word) : text;
    case 'boolean':
      return word === '' ? undefined : (BOOLEANS.get(word.toLowerCase()) ?? text);
    case 'date':
      return word === '' ? undefined : fromJson(word, schema);
    case 'array':
      return fromText(text, definition.element);
    case 'literal':
    case 'enum': {
      const match = [...(schema._zod.values ?? [])].find((value) => String(value) === text);
      return match ?? (word === '' ? undefined : text);
    }
    case 'union': {
      const readings = definition.options.map((option) => fromText(text, option));
      return definition.options.some(takesText)
        ? text
        : (readings.find((reading) => reading !== text && reading !== undefined) ?? text);
    }
    default:
      return text;
  }
}

/** JSON has no bigint or date, and its long numbers arrive as digits. The schema says what each should become. */
export function fromJson(value: unknown, schema: $ZodType | undefined): unknown {
  const definition = schema && definitionOf(schema);
  if (definition?.type === 'union') return fromJson(value, optionFor(value, definition.options));
  const digits = isExactNumber(value) ? value.rawJSON : typeof value === 'object' ? '' : String(value);
  if (definition?.type === 'bigint' && INTEGER.test(digits)) return BigInt(digits);
  if (definition?.type === 'date') return parseDate(digits) ?? value;
  if (isExactNumber(value))
    return definition?.type === 'unknown' || definition?.type === 'any' ? value : Number(digits);
  if (definition?.type === 'unknown' || definition?.type === 'any') return value;

  if (Array.isArray(value)) {
    return value.map((item) => fromJson(item, definition?.type === 'array' ? definition.element : undefined));
  }
  if (!isRecord(value)) return value;
  const schemaOf = (key: string) => {
    if (definition?.type === 'record') return definition.valueType;
    return definition?.type === 'object' && Object.hasOwn(definition.shape, key)
      ? definition.shape[key]
      : undefined;
  };
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fromJson(item, schemaOf(key))]));
}

/**
 * The schema of each member of a list or object, where a bad member is sure to make the whole value bad. Under a
 * fallback, or beside another option of a union that takes such a value, it is not.
 */
export function memberSchemas(value: object, schema: $ZodType): (key: string) => $ZodType | undefined {
  const definition = (schema as $ZodTypes)._zod.def;
  const isList = Array.isArray(value);
  switch (definition.type) {
    case 'array':
      return () => (isList ? definition.element : undefined);
    case 'record':
      return () => (isList ? undefined : definition.valueType);
    case 'object':
      return (key) => (Object.hasOwn(definition.shape, key) ? definition.shape[key] : definition.catchall);
    case 'lazy':
      return memberSchemas(value, definition.getter());
    case 'pipe':
      return memberSchemas(value, definition.in);
    case 'union': {
      const [only, other] = definition.options.filter((option) => !SCALARS.has(definitionOf(option).type));
      return only && !other ? memberSchemas(value, only) : () => undefined;
    }
    default:
      return 'innerType' in definition && definition.type !== 'catch'
        ? memberSchemas(value, definition.innerType)
        : () => undefined;
  }
}

/** The first option that takes this kind of JSON value, or that it can be converted to. */
function optionFor(value: unknown, options: readonly $ZodType[]): $ZodType | undefined {
  const kind = Array.isArray(value) ? 'array' : isExactNumber(value) ? 'bigint' : typeof value;
  const types = kind === 'array' || kind === 'object' ? [kind, 'record'] : [kind, 'bigint', 'date'];
  return types.map((type) => options.find((option) => definitionOf(option).type === type)).find(Boolean);
}

/** `Date` alone would roll 30 February over into March. */
function parseDate(text: string): Date | undefined {
  const day = /^(\d{4}-\d\d-\d\d)(T\S+)?$/.exec(text)?.[1];
  const date = new Date(text);
  return day && date.toJSON() && new Date(day).toJSON()?.startsWith(day) ? date : undefined;
}
