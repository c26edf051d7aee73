import { quoted } from '../../base/errors.ts';
import { digitsOf, isRecord } from '../../base/json.ts';
import { isInputOfUpdate, isMemberFilter } from '../api/guessed.ts';
import { UID } from '../api/scalars.ts';
import { memberNamed, type Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import { invalidIn } from '../refusals.ts';
import { entryOf } from '../schema/model.ts';
import type { Budget } from './budget.ts';
import {
  type Filter,
  HARMLESS,
  IN_NOTHING,
  isAbsent,
  isPlaceholder,
  itemsOf,
  ORIGINS,
  type Selection,
  type WithOrigins,
} from './tree.ts';

// The walk gives each part the most nodes that it can match: none, those that it names, some, or all.
const SOME = Number.MAX_SAFE_INTEGER;
const ALL = Infinity;
const WORD_SEARCH = /^(a(ny|ll)of(terms|text)|ngram)$/;

/**
 * Brings the filter of a generated field into its one form, in place: no condition is null, and each has one operator.
 * Undefined for a field that has no filter.
 */
export function readFilter(selection: Selection, schema: Schema, budget: Budget): Filter | undefined {
  const { field, args, above } = selection;
  if (field.custom || !(above || field.generated)) return undefined;
  const holder = field.generated === 'update' ? args.input : args;
  if (field.generated === 'update' ? !isInputOfUpdate(holder) : field.generated !== 'delete' && !args.filter)
    return undefined;
  const filter = isPlaceholder(holder) ? holder : (holder as Input).filter;
  const reader = new FilterReader(selection, schema, budget);
  const most = reader.read(filter, field.subject ?? field.type);
  const members = isRecord(filter) ? (filter.memberTypes as string[] | undefined) : undefined;
  const named = most > 0 && most < SOME ? most : Infinity;
  return { isEmpty: most === ALL, named, fields: reader.fields, members };
}

class FilterReader {
  readonly fields: Filter['fields'] = new Map();
  readonly #selection: Selection;
  readonly #schema: Schema;
  readonly #budget: Budget;

  constructor(selection: Selection, schema: Schema, budget: Budget) {
    this.#selection = selection;
    this.#schema = schema;
    this.#budget = budget;
  }

  read(filter: unknown, type: string): number {
    if (isPlaceholder(filter)) return 1;
    if (!isRecord(filter)) return ALL;
    const isUnion = this.#schema.type(type)?.kind === 'union';
    const further: Input[] = [];
    let most = ALL;
    for (const key in filter) {
      const member = isUnion && memberNamed(this.#schema, type, key, 'Filter');
      // Only Dgraph knows whether a guessed `id` is a list, whose null it may not drop.
      if (!type && key === 'id' && filter[key] === null) continue;
      if (isAbsent(filter[key])) delete filter[key];
      else if (member) this.read(filter[key], member);
      else if (key !== 'or') most = Math.min(most, this.#part(filter, key, type, further));
    }
    if (further.length > 0) filter.and = filter.and ? itemsOf(filter.and).concat(further) : further;
    if (!filter.or) return most;
    // Alone, `or` is the whole filter. Beside other conditions, it is an alternative to them.
    const alternatives = this.#listAt(filter, 'or').map((inner) => this.read(inner, type));
    const sum = alternatives.reduce((total, each) => total + each, most === ALL ? 0 : most);
    return sum === ALL || alternatives.length === 0 ? ALL : Math.min(sum, SOME);
  }

  #part(filter: Input, key: string, type: string, further: Input[]): number {
    const value = filter[key];
    if (key === 'and') {
      const parts = this.#listAt(filter, key).map((inner) => this.read(inner, type));
      return parts.reduce((least, each) => Math.min(least, each), ALL);
    }
    if (key === 'not') {
      const inner = this.read(value, type);
      return inner > 0 && inner < ALL ? SOME : ALL;
    }
    if (key === 'has' || key === 'memberTypes') {
      const names = this.#listAt(filter, key);
      if (key === 'has') for (const name of names) if (typeof name === 'string') this.#note(type, name);
      return names.length > 0 ? SOME : ALL;
    }
    if (value === HARMLESS) return SOME;
    const field = entryOf(this.#schema.type(type)?.fields, key);
    if (!field && isMemberFilter(key, value)) return this.read(value, '');

    this.#note(type, key);
    const { isKey, isExternal } = field ?? {};
    if (typeof value === 'boolean' || isPlaceholder(value)) return SOME;
    if (isRecord(value)) return this.#operators(filter, key, isKey === true, further);
    // Dgraph leaves out the ids that it can't read.
    const ids = itemsOf(value);
    const isReadable = (id: unknown) => isPlaceholder(id) || UID.test(digitsOf(id) ?? String(id));
    return isExternal || ids.some(isReadable) ? ids.length : 0;
  }

  /** Of several operators Dgraph would pick one at random, so all but the first go to `further`. */
  #operators(filter: Input & WithOrigins, key: string, isKey: boolean, further: Input[]): number {
    const operators = filter[key] as Input & WithOrigins;
    const names = Object.keys(operators);
    if (names.length > 1 && operators.in === IN_NOTHING) operators.in = null;
    const given = names.filter((name) => !isAbsent(operators[name]));
    if (given.length === 0 && names.includes('eq')) {
      const advice = 'Leave the field out, or write { eq: null } for "has no value"';
      if (names.length > 1) throw this.#mistake(`every operator on ${quoted(key)} is null. ${advice}`);
      // That is a condition, but one that comes of a missing variable must not count as a guard.
      return operators.eq === null ? SOME : ALL;
    }
    let most = ALL;
    for (const name of given) {
      const operand = operators[name];
      if (name === 'between' && typeof operand === 'string')
        throw this.#mistake(`Dgraph fails on "between" for the enum ${quoted(key)}. Use "ge" and "le"`);
      most = Math.min(most, reachOf(name, operand, isKey));
      if (names.length === 1) return most;
      const single = only(operators, name, operand);
      if (name === given[0]) filter[key] = single;
      else further.push(only(filter, key, single));
      this.#budget.spendCharacters(key.length);
    }
    if (given.length === 0) filter[key] = {};
    return most;
  }

  #listAt(filter: Input, key: string): unknown[] {
    const list = itemsOf(filter[key]);
    if (list.some(isAbsent))
      throw this.#mistake(`a filter's "${key}" list holds a null, or a variable that is missing`);
    return list;
  }

  #note(type: string, name: string): void {
    if (!this.fields.get(type)?.add(name)) this.fields.set(type, new Set([name]));
  }

  #mistake(reason: string) {
    return invalidIn(this.#selection, reason);
  }
}

function only(source: WithOrigins, name: string, value: unknown): Input {
  const input: Input & WithOrigins = { [name]: value };
  if (source[ORIGINS]) input[ORIGINS] = source[ORIGINS];
  return input;
}

function reachOf(operator: string, operand: unknown, isKey: boolean): number {
  if (Array.isArray(operand) && operand.every(isAbsent)) return 0;
  if (typeof operand === 'string' && WORD_SEARCH.test(operator) && !operand.trim()) return 0;
  return isKey && (operator === 'eq' || operator === 'in') ? itemsOf(operand).length : SOME;
}
