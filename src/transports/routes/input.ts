import { en } from 'zod/locales';
import { type $ZodObject, safeParseAsync } from 'zod/v4/core';
import { GatewayError } from '../../base/errors.ts';
import type { Exchange } from '../http/exchange.ts';
import { parseForm, type TextFields } from '../http/form.ts';
import type { Body } from './input-sources.ts';
import { fieldsOf, fromJson, fromText, takesList } from './schema.ts';

const MAX_PROBLEMS = 50;
// zod/mini has no messages of its own.
const { localeError } = en();
const describeIssue: typeof localeError = (issue) =>
  issue.code === 'invalid_type' && issue.expected === 'date'
    ? 'Invalid input: expected an ISO 8601 date, such as 2026-01-31 or 2026-01-31T12:00:00Z'
    : localeError(issue);

interface Problem {
  field: string;
  message: string;
}

/** Gathers a route's input from the path, the query string and the body, and checks it. */
export async function readInput(
  exchange: Exchange,
  { json, form }: Body,
  schema: $ZodObject | undefined,
): Promise<Record<string, unknown>> {
  if (!schema) return {};

  const sources = [
    fromTextFields(Object.entries(exchange.pathParameters()), schema),
    fromTextFields(parseForm(exchange.url.search.slice(1)), schema),
    form ? fromTextFields(form, schema) : Object.entries(fromJson(json ?? {}, schema) as object),
  ];
  const input = new Map<string, unknown>();
  const problems: Problem[] = [];
  for (const [field, value] of sources.flat()) {
    // Clients repeat a path's id in the body. Two different values are refused, not ranked.
    const conflicts =
      input.has(field) && !Object.is(input.get(field), value) && Object.hasOwn(fieldsOf(schema), field);
    if (conflicts) problems.push({ field, message: 'Given more than once, with different values' });
    input.set(field, value);
  }

  const parsed = await safeParseAsync(schema, Object.fromEntries(input), { error: describeIssue });
  for (const { path, message } of parsed.error?.issues ?? [])
    problems.push({ field: path.join('.'), message });
  if (parsed.success && problems.length === 0) return parsed.data;
  throw badInput(problems.slice(0, MAX_PROBLEMS));
}

function fromTextFields(fields: TextFields, schema: $ZodObject): [string, unknown][] {
  const shape = fieldsOf(schema);
  const entries: [string, unknown][] = [];
  const lists = new Map<string, unknown[]>();
  for (const [spelling, text] of fields) {
    // jQuery and PHP spell a list's name with brackets.
    const name = spelling.replace(/\[\d*\]$/, '');
    const fieldSchema = Object.hasOwn(shape, name) ? shape[name] : undefined;
    const value = fieldSchema ? fromText(text, fieldSchema) : text;
    if (value === undefined) continue;
    if (!fieldSchema || !takesList(fieldSchema)) entries.push([name, value]);
    else if (lists.has(name)) lists.get(name)?.push(value);
    else lists.set(name, [value]);
  }
  return [...entries, ...lists];
}

function badInput(problems: Problem[]): GatewayError {
  const listed = problems.map(({ field, message }) => `${field || 'input'}: ${message}`).join('; ');
  return new GatewayError('BAD_INPUT', `The input is invalid. ${listed}.`, {
    extensions: { fields: problems },
  });
}
