import { type FieldNode, Kind, type ValueNode } from 'graphql';
import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { findArgument, isAbsent, itemsOf } from '../document/values.ts';
import { memberNamed, type Schema } from '../schema/schema.ts';
import { checkGeo } from './geo.ts';
import { checkSpelling, demandDate, demandNumeral, HarmfulValue, isComposite } from './items.ts';

const LISTS = ['and', 'or', 'has', 'memberTypes'];
const OPERATORS = new Set([
  ...['eq', 'lt', 'le', 'gt', 'ge', 'in', 'between'],
  ...['regexp', 'ngram', 'allofterms', 'anyofterms', 'alloftext', 'anyoftext'],
  ...['near', 'within', 'contains', 'intersects'],
]);
const ONE_WORD = /^[\w.:-]*$/;
const SHAPES = { point: 'Point', coordinate: 'Point', polygon: 'Polygon', multiPolygon: 'MultiPolygon' };

/** `type` is empty when it is not known. */
export function checkFilter(schema: Schema, type: string, filter: unknown): void {
  if (!isRecord(filter)) return;
  const { kind = 'union' } = schema.type(type) ?? {};
  for (const key in filter) {
    const value = filter[key];
    if (kind === 'union' && key === 'memberTypes') checkNames(schema, type, key, value);
    else if (kind === 'union' && key.endsWith('Filter') && isRecord(value))
      checkConditions(schema, memberNamed(schema, type, key, 'Filter'), value);
    else checkCondition(schema, type, key, value);
  }
}

function checkConditions(schema: Schema, type: string, filter: unknown): void {
  if (isRecord(filter)) for (const key in filter) checkCondition(schema, type, key, filter[key]);
}

/**
 * Dgraph doesn't validate an object that is written in place of a list, as in `and: { … }`, and puts parts of it into
 * its DQL without quotes. So nothing here may rely on that validation.
 */
function checkCondition(schema: Schema, type: string, key: string, value: unknown): void {
  if (key === 'and' || key === 'or' || key === 'not') {
    for (const inner of presentItemsOf(key, value)) checkConditions(schema, type, inner);
  } else if (key === 'has') checkNames(schema, type, key, value);
  else {
    if (key === schema.type(type)?.passwordField)
      throw new HarmfulValue(`the password ${quoted(key)} can't be filtered by`);
    const field = schema.field(type, key);
    // Only ids come as a bare list.
    if (Array.isArray(value) || (field.type === 'ID' && !field.isKey)) checkIds(key, value);
    else if (isRecord(value)) checkOperators(key, field.type, value);
    else if (typeof value === 'string' && !(field.isGuess && ONE_WORD.test(value)))
      throw new HarmfulValue(`the filter on ${quoted(key)} takes no text without an operator, such as eq`);
  }
}

function checkNames(schema: Schema, type: string, key: string, names: unknown): void {
  const lookups = schema.lookups(type);
  for (const name of presentItemsOf(key, names)) {
    if (typeof name !== 'string' || !ONE_WORD.test(name))
      throw new HarmfulValue(`a filter's "${key}" takes names`);
    checkSpelling(name, lookups);
  }
}

function presentItemsOf(key: string, list: unknown): unknown[] {
  if (!itemsOf(list).some(isAbsent)) return itemsOf(list);
  throw new HarmfulValue(`a filter's "${key}" list holds a null, or a variable that is missing`);
}

/** A field's filter as the document has it. That of an update is part of its input. */
export function writtenFilterOf(node: FieldNode): ValueNode | undefined {
  const input = findArgument(node, 'input');
  return input?.kind === Kind.OBJECT
    ? input.fields.find(({ name }) => name.value === 'filter')?.value
    : findArgument(node, 'filter');
}

/** Dgraph reads a null that is written in place of a list as a list that holds a null. In a variable it is harmless. */
export function checkWrittenFilter(node: ValueNode): void {
  if (node.kind === Kind.LIST) node.values.forEach(checkWrittenFilter);
  if (node.kind !== Kind.OBJECT) return;
  for (const { name, value } of node.fields) {
    if (value.kind === Kind.NULL && LISTS.includes(name.value))
      throw new HarmfulValue(`a filter's "${name.value}" can't be written as null: leave it out`);
    checkWrittenFilter(value);
  }
}

function checkIds(key: string, ids: unknown): void {
  if (itemsOf(ids).some((id) => typeof id === 'boolean' || isComposite(id)))
    throw new HarmfulValue(`the filter on ${quoted(key)} takes a list of ids`);
}

function checkOperators(key: string, type: string, operators: Record<string, unknown>): void {
  for (const operator in operators) {
    const operand = operators[operator];
    if (isAbsent(operand)) continue;
    if (!OPERATORS.has(operator)) throw new HarmfulValue(`a filter has no operator ${quoted(operator)}`);
    let compared: unknown[] = [operand];
    if (operator === 'in') compared = itemsOf(operand);
    else if (operator === 'between') {
      if (!isRecord(operand)) throw new HarmfulValue(`"between" on ${quoted(key)} needs a min and a max`);
      compared = [operand.min, operand.max];
    } else if (isRecord(operand) && /^(near|within|contains|intersects)$/.test(operator)) {
      compared = [];
      if (operator === 'near') demandNumeral(operand.distance, 'a distance');
      for (const [name, shape] of Object.entries(SHAPES))
        if (!isAbsent(operand[name])) checkGeo(shape, operand[name], demandNumeral);
    }
    if (type === 'DateTime') for (const value of compared) demandDate(value, key);
    // It may be a DateTime, and Dgraph writes one that is no string into its DQL without quotes.
    if (compared.some(isComposite))
      throw new HarmfulValue(`${quoted(key)} can't be compared with a list or an object`);
  }
}
