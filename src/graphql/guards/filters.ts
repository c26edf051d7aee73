import { type FieldNode, Kind, type ValueNode } from 'graphql';
import { quoted } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { findArgument, isAbsent, itemsOf } from '../document/values.ts';
import { memberNamed, type Schema } from '../schema/schema.ts';
import { checkGeo } from './geo.ts';
import { checkSpelling, demandDate, demandNumeral, HarmfulValue, isComposite } from './items.ts';

const LISTS = ['and', 'or', 'has', 'memberTypes'];
const COMPARISONS = ['eq', 'lt', 'le', 'gt', 'ge'];
const SHAPES = { point: 'Point', coordinate: 'Point', polygon: 'Polygon', multiPolygon: 'MultiPolygon' };

/** `type` is empty when it is not known. */
export function checkFilter(schema: Schema, type: string, filter: unknown): void {
  if (!isRecord(filter)) return;
  for (const key in filter) {
    const value = filter[key];
    if (LISTS.includes(key) && itemsOf(value).some(isAbsent))
      throw new HarmfulValue(`a filter's "${key}" list holds a null, or a variable that is missing`);
    if (key === 'and' || key === 'or' || key === 'not') {
      for (const inner of itemsOf(value)) checkFilter(schema, type, inner);
    } else if (key === 'has' || key === 'memberTypes') {
      for (const name of itemsOf(value)) checkSpelling(name, schema.lookups(type));
    } else {
      const field = schema.field(type, key);
      if (field.isGuess && key.endsWith('Filter'))
        checkFilter(schema, memberNamed(schema, type, key, 'Filter'), value);
      // Only ids come as a bare list.
      if (Array.isArray(value) || (field.type === 'ID' && !field.isKey)) checkIds(key, value);
      else if (isRecord(value)) checkOperators(key, field.type, value);
    }
  }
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
    let compared: unknown[] = [];
    if (COMPARISONS.includes(operator)) compared = [operand];
    else if (operator === 'in') compared = itemsOf(operand);
    else if (operator === 'between') {
      if (!isRecord(operand)) throw new HarmfulValue(`"between" on ${quoted(key)} needs a min and a max`);
      compared = [operand.min, operand.max];
    } else if (isRecord(operand) && /^(near|within|contains|intersects)$/.test(operator)) {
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
