import { type FieldNode, Kind, type SelectionNode } from 'graphql';
import { GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { locationsOf } from '../refusals.ts';
import { findArgument, type Variables, valueOfNode } from '../values.ts';

/**
 * What a filter does, as far as that shows without the data. Dgraph drops the parts that are null or empty,
 * and a filter with nothing left matches every node.
 */
type Effect = 'narrows' | 'dropped' | 'matches nothing';

/** Refuses a generated update or delete that would hit every node of its type. */
export function guardFilter(field: FieldNode, variables: Variables): void {
  const filter = filterOf(field, variables);
  if (!filter || effectOf(filter.value) !== 'dropped') return;
  const message =
    `The filter of ${field.name.value.slice(0, 100)} comes out empty, so it would hit every node. ` +
    'Look for a variable that is missing or null (ALLOW_UNFILTERED_MUTATIONS).';
  throw new GatewayError('UNFILTERED_MUTATION', message, { locations: locationsOf(field) });
}

/**
 * A missing filter is refused here, although the schema requires one: once any request has passed a variable
 * with a default as the filter, Dgraph's validator treats it as optional for everybody.
 */
function filterOf(field: FieldNode, variables: Variables): { value: unknown } | undefined {
  const name = field.name.value;
  if (name.startsWith('delete')) {
    const filter = findArgument(field, 'filter');
    if (filter) return { value: valueOfNode(filter, variables) };
    return !field.arguments?.length && selectsDeletePayload(field) ? { value: undefined } : undefined;
  }

  const argument = name.startsWith('update') && findArgument(field, 'input');
  if (!argument) return undefined;
  const input = valueOfNode(argument, variables);
  // An input of another shape is a custom mutation's.
  if (!isRecord(input)) return undefined;
  const isGenerated = Object.keys(input).every(
    (key) => key === 'filter' || key === 'set' || key === 'remove',
  );
  return isGenerated || 'filter' in input ? { value: input.filter } : undefined;
}

/** A field that the payload of a generated delete lacks shows that the mutation is a custom one. */
function selectsDeletePayload({ name, selectionSet }: FieldNode): boolean {
  const payloadFields = ['msg', 'numuids', '__typename', name.value.slice('delete'.length).toLowerCase()];
  const fits = (selection: SelectionNode) =>
    selection.kind !== Kind.FIELD || payloadFields.includes(selection.name.value.toLowerCase());
  return selectionSet?.selections.every(fits) === true;
}

function effectOf(filter: unknown): Effect {
  if (!isRecord(filter)) return 'dropped';
  const { or, ...conditions } = filter;
  const conjunction = allOf(Object.entries(conditions).map(([key, value]) => effectOfCondition(key, value)));
  if (or === undefined || or === null) return conjunction;
  // Alone, `or` is the whole filter. Beside other conditions, it is an alternative to them.
  const alternatives = [or].flat().map(effectOf);
  return anyOf(conjunction === 'dropped' ? alternatives : [conjunction, anyOf(alternatives)]);
}

function effectOfCondition(key: string, value: unknown): Effect {
  if (value === undefined || value === null) return 'dropped';
  if (key === 'and') return allOf([value].flat().map(effectOf));
  if (key === 'not') return effectOf(value) === 'narrows' ? 'narrows' : 'dropped';
  if (isEmptyList(value)) return key === 'has' ? 'dropped' : 'matches nothing';
  if (!isRecord(value)) return 'narrows';

  // Dgraph picks one operator at random, so each must hold. `eq: null` is a condition: "has no value".
  const operators = Object.entries(value);
  const isVoid = ([operator, operand]: [string, unknown]) =>
    operand === undefined || (operand === null && operator !== 'eq');
  if (operators.length === 0 || operators.some(isVoid)) return 'dropped';
  return operators.some(([, operand]) => isEmptyList(operand)) ? 'matches nothing' : 'narrows';
}

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => item === undefined || item === null);
}

function allOf(effects: Effect[]): Effect {
  if (effects.includes('matches nothing')) return 'matches nothing';
  return effects.includes('narrows') ? 'narrows' : 'dropped';
}

function anyOf(effects: Effect[]): Effect {
  if (effects.length === 0 || effects.includes('dropped')) return 'dropped';
  return effects.includes('narrows') ? 'narrows' : 'matches nothing';
}
