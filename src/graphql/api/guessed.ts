import { type FieldNode, Kind } from 'graphql';
import { isEmptyList, isRecord } from '../../base/json.ts';
import { entryOf } from '../schema/model.ts';
import { fieldsIn, OPERATORS } from './built-in.ts';
import {
  type Field,
  type Generated,
  type Input,
  type InputType,
  isRootType,
  NO_ARGUMENTS,
  objectType,
  type TypeRef,
  typeRef,
} from './types.ts';

// Where the schema is unknown or lacks a name, the gateway goes by the names that Dgraph generates, and by plurals.
// A guessed type takes whatever Dgraph's own validation can be trusted with.

const READ = /^(?:(querySimilar)\w+By(?:Id|Embedding)$|(get|query|aggregate|check).|_(entities)$)/;
const WRITE = /^(add|update|delete)./;
const VERBS: Record<string, Generated> = { querySimilar: 'similar', check: 'password' };
const PLURAL = /([^sui]s|List|[cC]hildren|[pP]eople)$/;
const PAGING = ['first', 'offset', 'order', 'topK'];
const ONE_WORD = /^[\w.:-]*$/;

const isPlain = (value: unknown) => !Array.isArray(value) && !isRecord(value);
const isWord = (value: unknown) => isPlain(value) && (typeof value !== 'string' || ONE_WORD.test(value));
const listOf = (item: TypeRef): TypeRef => ({ ...item, item });

function guess(expected: string, takes: (value: unknown) => boolean, more?: Partial<InputType>): TypeRef {
  const read = (value: unknown) => (takes(value) ? value : undefined);
  return typeRef('', { type: { name: '', expected, read, fields: more?.guessField && new Map(), ...more } });
}

/** Takes every shape, at every depth. */
function anything(more?: Partial<InputType>): TypeRef {
  const ref: TypeRef = guess('a value', isPlain, { guessField: () => ref, ...more });
  return Object.assign(ref, { type: { ...ref.type, guessedItem: ref } });
}

export const ANY_VALUE = anything();
/** An object that has nothing but an empty list of coordinates is taken for a polygon. */
export const WRITTEN_VALUE = anything({
  flawOf: (input) =>
    isEmptyList(input.coordinates) &&
    Object.keys(input).length === 1 &&
    'must not have an empty list of coordinates',
});
/** It may be for a DateTime, and Dgraph writes one that is a list or an object into its DQL without quotes. */
const PLAIN = guess('a plain value', isPlain);
const NAMES = listOf(guess('a name', (value) => typeof value === 'string' && isWord(value)));
const ID = guess('an id', (value) => isPlain(value) && typeof value !== 'boolean');
const objectOf = (expected: string, guessField: InputType['guessField']) =>
  guess(expected, () => false, { guessField });

const OPERANDS: Record<string, TypeRef> = {
  ...Object.fromEntries(
    Object.values(OPERATORS).flatMap((type) => Object.keys(type).map((name) => [name, PLAIN])),
  ),
  ...Object.fromEntries(objectType('', { ...OPERATORS.PolygonGeoFilter }).fields ?? []),
  in: listOf(PLAIN),
  between: objectOf('a range', () => PLAIN),
};
export const guessOperator = (name: string) => entryOf(OPERANDS, name) ?? PLAIN;

/** Operators, ids or a Boolean. Dgraph may put a bare text into its DQL, so that has to be one word. */
const CONDITION = guess('a condition, such as { eq: … }, or a list of ids', isWord, {
  guessField: guessOperator,
  guessedItem: ID,
});
const FILTER = objectOf('a filter', guessFilterField);
/** That of a union's member, or else the condition on a field that has such a name. */
const MEMBER_FILTER = objectOf('a filter', (name) => entryOf(OPERANDS, name) ?? guessFilterField(name));
const LOGIC = { and: listOf(FILTER), or: listOf(FILTER), not: FILTER, has: NAMES, memberTypes: NAMES };

export function guessFilterField(name: string): TypeRef {
  return entryOf(LOGIC, name) ?? (name.endsWith('Filter') ? MEMBER_FILTER : CONDITION);
}

export function isMemberFilter(key: string, value: unknown): boolean {
  return (
    key.endsWith('Filter') && isRecord(value) && Object.keys(value).some((name) => !entryOf(OPERANDS, name))
  );
}

const UPDATE = anything({ guessField: (name) => (name === 'filter' ? FILTER : WRITTEN_VALUE) });
const SEARCH = fieldsIn('topK ef: Int, vector: [Float!], distance_threshold: Float');
const OF_GENERATED = objectType('', { filter: FILTER, first: PLAIN, offset: PLAIN });
const NO_NULL_INPUT = { flawOf: ({ input }: Input) => input === null && 'takes no null as its input' };
const ARGUMENTS: Partial<Record<Generated, InputType>> = {
  add: objectType('', { input: WRITTEN_VALUE }, NO_NULL_INPUT),
  update: objectType('', { input: UPDATE }),
  similar: objectType('', { filter: FILTER, ...SEARCH }),
};

/** `listFields` is the setting LIST_FIELDS. */
export function guessField(
  parent: string,
  name: string,
  listFields: readonly string[],
  node?: FieldNode,
): Field {
  const given = node?.arguments?.map((argument) => argument.name.value) ?? [];
  const isList = listFields.includes(name) || given.some((argument) => PAGING.includes(argument));
  if (isRootType(parent)) {
    const verb = (parent === 'Mutation' ? WRITE : READ).exec(name)?.slice(1).find(Boolean);
    const isCustom = !verb || (verb === 'delete' && node && !looksGenerated(node, given));
    const generated = isCustom ? undefined : (entryOf(VERBS, verb) ?? (verb as Generated));
    const taken = generated ? (ARGUMENTS[generated] ?? OF_GENERATED) : NO_ARGUMENTS;
    return { type: '', isGuess: true, generated, isList: isList || /^query./.test(name), arguments: taken };
  }
  const generated = name.endsWith('Aggregate') ? 'aggregate' : undefined;
  const goesByName = listFields.length === 0;
  const shape = { isList: isList || (goesByName && PLURAL.test(name)), mayBeList: goesByName && !generated };
  return { type: '', isGuess: true, generated, ...shape, arguments: OF_GENERATED };
}

/**
 * A delete without its filter counts too, if its selections fit: once a request that didn't come through the gateway
 * has passed a variable with a default as the filter, Dgraph's validator treats that as optional.
 */
function looksGenerated({ name, selectionSet }: FieldNode, given: string[]): boolean {
  if (given.length > 0) return given.includes('filter');
  const payload = ['msg', 'numuids', '__typename', name.value.slice('delete'.length).toLowerCase()];
  return (
    selectionSet?.selections.every(
      (inner) => inner.kind !== Kind.FIELD || payload.includes(inner.name.value.toLowerCase()),
    ) === true
  );
}

/** An input of another shape is a custom mutation's. */
export function isInputOfUpdate(input: unknown): input is Record<string, unknown> {
  return (
    isRecord(input) &&
    ('filter' in input || Object.keys(input).every((key) => key === 'set' || key === 'remove'))
  );
}
