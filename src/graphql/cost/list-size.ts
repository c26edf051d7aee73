import type { FieldNode } from 'graphql';
import { isExactNumber, isRecord } from '../../base/json.ts';
import { argumentValue, findArgument, valueOfNode } from '../document/values.ts';
import type { Reading } from '../reading/reading.ts';
import { entryOf } from '../schema/model.ts';
import type { Field } from '../schema/schema.ts';

/** What `first` or `topK` allows. Infinity when its value means all, and undefined when the field has neither. */
export function pageSizeOf(node: FieldNode, { variables }: Reading): number | undefined {
  const bound = findArgument(node, 'first') ?? findArgument(node, 'topK');
  if (!bound) return undefined;
  const value = valueOfNode(bound, variables);
  const number = Number(isExactNumber(value) ? value.rawJSON : typeof value === 'object' ? 0 : value);
  // To Dgraph, zero or nothing means all, and a negative number counts from the end.
  return Math.min(Math.ceil(Math.abs(number)), Number.MAX_VALUE) || Infinity;
}

/** How many nodes a field's arguments name: the items of an input, or the ids in a filter. Otherwise Infinity. */
export function namedCountOf(node: FieldNode, field: Field, { schema, variables }: Reading): number {
  if (field.isGuess || field.custom) return Infinity;
  const argument = (name: string) => argumentValue(node, name, variables);
  if (field.generated === 'add') return [argument('input')].flat().length;
  if (field.generated === 'entities') return [argument('representations')].flat().length;
  const input = field.generated === 'update' ? argument('input') : undefined;
  const fields = schema.type(field.subject ?? field.type)?.fields;

  function ofFilter(filter: unknown): number {
    if (!isRecord(filter)) return Infinity;
    const { or, ...conditions } = filter;
    const counts = Object.entries(conditions).map(([key, value]) => ofCondition(key, value));
    const conjunction = counts.reduce(least, Infinity);
    if (or === undefined || or === null) return conjunction;
    const alternatives = [or].flat().reduce<number>((sum, item) => sum + ofFilter(item), 0) || Infinity;
    return counts.length === 0 ? alternatives : conjunction + alternatives;
  }

  function ofCondition(key: string, value: unknown): number {
    if (key === 'and') return [value].flat().map(ofFilter).reduce(least, Infinity);
    const filtered = entryOf(fields, key);
    if (filtered?.type === 'ID') return countOf(value);
    // Of several operators, Dgraph picks one at random.
    const isOneOperator = isRecord(value) && Object.keys(value).length === 1;
    return filtered?.isKey && isOneOperator ? countOf(value.eq ?? value.in) : Infinity;
  }

  return ofFilter(isRecord(input) ? input.filter : argument('filter'));
}

const least = (a: number, b: number) => Math.min(a, b);

/** Dgraph may drop a condition that is empty or holds a null. */
function countOf(value: unknown): number {
  const items = [value].flat();
  return items.some((item) => item === null || item === undefined) ? Infinity : items.length || Infinity;
}
