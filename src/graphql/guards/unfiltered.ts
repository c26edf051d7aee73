import { type FieldNode, Kind, type SelectionNode } from 'graphql';
import { GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { findArgument, isAbsent, itemsOf, type Variables, valueOfNode } from '../document/values.ts';
import type { Selection } from '../reading/plan.ts';
import type { Reading } from '../reading/reading.ts';
import { invalid, locationsOf } from '../refusals.ts';
import type { Field } from '../schema/schema.ts';
import { writtenFilterOf } from './filters.ts';

/**
 * What a filter does, as far as that shows without the data. Dgraph drops the parts that are null or empty,
 * and a filter with nothing left matches every node.
 */
type Effect = 'narrows' | 'dropped' | 'matches nothing';
type HoldsUids = (key: string) => boolean;

const UID = /^(0x0*[1-9a-f][\da-f]{0,15}|[1-9]\d{0,18})$/i;
const WORD_SEARCH = /^(a(ny|ll)of(terms|text)|ngram)$/;

/** Refuses a generated update or delete that would hit every node of its type. */
export function guardFilter(
  { node, field }: Selection,
  { schema, variables }: Reading,
  admitsLiteral: boolean,
): void {
  const filter = filterOf(node, field, variables);
  const holdsUids = (key: string) => !schema.field(field.subject ?? '', key).isExternal;
  if (!filter || effectOf(filter.value, holdsUids) !== 'dropped') return;
  const written = writtenFilterOf(node);
  const isLiteral = written?.kind === Kind.OBJECT && written.fields.length === 0;
  if (admitsLiteral && isLiteral) return;
  // It may have been generated a moment ago, so it can't be left to Dgraph to say this.
  if (field.isGuess && schema.type(node.name.value.slice(field.generated?.length)))
    throw invalid(`Cannot query field "${node.name.value}" on type "Mutation".`, node);

  const message =
    `The filter of ${node.name.value.slice(0, 100)} comes out empty, so it would hit every node. ` +
    `${isLiteral ? 'Give it a condition' : 'Look for a variable that is missing or null'} (ALLOW_UNFILTERED_MUTATIONS).`;
  throw new GatewayError('UNFILTERED_MUTATION', message, { locations: locationsOf(node) });
}

/**
 * A missing filter is refused here, although the schema requires one: once a request that didn't come through
 * the gateway has passed a variable with a default as the filter, Dgraph's validator treats it as optional.
 */
function filterOf(
  node: FieldNode,
  { generated, isGuess }: Field,
  variables: Variables,
): { value: unknown } | undefined {
  if (generated === 'delete') {
    const filter = findArgument(node, 'filter');
    if (filter) return { value: valueOfNode(filter, variables) };
    return !node.arguments?.length && (!isGuess || selectsDeletePayload(node))
      ? { value: undefined }
      : undefined;
  }

  const argument = generated === 'update' && findArgument(node, 'input');
  if (!argument) return undefined;
  const input = valueOfNode(argument, variables);
  // An input of another shape is a custom mutation's, or one that Dgraph refuses.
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

function effectOf(filter: unknown, holdsUids: HoldsUids): Effect {
  if (!isRecord(filter)) return 'dropped';
  const { or, ...conditions } = filter;
  const conjunction = allOf(
    Object.entries(conditions).map(([key, value]) => effectOfCondition(key, value, holdsUids)),
  );
  if (isAbsent(or)) return conjunction;
  // Alone, `or` is the whole filter. Beside other conditions, it is an alternative to them.
  const alternatives = itemsOf(or).map((inner) => effectOf(inner, holdsUids));
  return anyOf(conjunction === 'dropped' ? alternatives : [conjunction, anyOf(alternatives)]);
}

function effectOfCondition(key: string, value: unknown, holdsUids: HoldsUids): Effect {
  if (isAbsent(value)) return 'dropped';
  if (key === 'and') return allOf(itemsOf(value).map((inner) => effectOf(inner, holdsUids)));
  if (key === 'not') return effectOf(value, holdsUids) === 'narrows' ? 'narrows' : 'dropped';
  if (key === 'has') return isEmptyList(value) ? 'dropped' : 'narrows';
  if (typeof value === 'boolean') return 'narrows';
  if (!isRecord(value)) {
    // Dgraph leaves out the ids that it can't read.
    const canMatch = holdsUids(key) ? itemsOf(value).some(isUid) : !isEmptyList(value);
    return canMatch ? 'narrows' : 'matches nothing';
  }

  // Dgraph picks one operator at random, so each must hold. `eq: null` is a condition: "has no value".
  const operators = Object.entries(value);
  const isVoid = ([operator, operand]: [string, unknown]) =>
    operand === undefined || (operand === null && operator !== 'eq');
  if (operators.length === 0 || operators.some(isVoid)) return 'dropped';
  const asksForNothing = ([operator, operand]: [string, unknown]) =>
    isEmptyList(operand) || (WORD_SEARCH.test(operator) && typeof operand === 'string' && !operand.trim());
  return operators.some(asksForNothing) ? 'matches nothing' : 'narrows';
}

function isUid(id: unknown): boolean {
  return UID.test(typeof id === 'string' ? id : (JSON.stringify(id) ?? ''));
}

function isEmptyList(value: unknown): boolean {
  return Array.isArray(value) && value.every(isAbsent);
}

function allOf(effects: Effect[]): Effect {
  if (effects.includes('matches nothing')) return 'matches nothing';
  return effects.includes('narrows') ? 'narrows' : 'dropped';
}

function anyOf(effects: Effect[]): Effect {
  if (effects.length === 0 || effects.includes('dropped')) return 'dropped';
  return effects.includes('narrows') ? 'narrows' : 'matches nothing';
}
