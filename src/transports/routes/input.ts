import type { $ZodObject } from 'zod/v4/core';
import { fieldsOf, fromJson, fromText, takesList } from '../../config/zod-values.ts';
import { validate } from '../../pipeline/validation.ts';
import type { Exchange } from '../http/exchange.ts';
import { parseForm, type TextFields } from '../http/form.ts';
import type { Body } from './input-sources.ts';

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
  const repeated = new Set<string>();
  for (const [field, value] of sources.flat()) {
    // Clients repeat a path's id in the body. Two different values are refused, not ranked.
    const conflicts =
      input.has(field) && !Object.is(input.get(field), value) && Object.hasOwn(fieldsOf(schema), field);
    if (conflicts) repeated.add(field);
    input.set(field, value);
  }
  const problems = [...repeated].map((field) => ({
    field,
    message: 'Given more than once, with different values',
  }));
  return validate(Object.fromEntries(input), schema, problems);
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
