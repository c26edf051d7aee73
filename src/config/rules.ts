import type { $ZodType } from 'zod/v4/core';
import { declaration } from '../base/declaration.ts';
import { isRecord } from '../base/json.ts';
import type { Access } from './route.ts';

/** Who may do something. A function sees verified callers only, and anything but `true` refuses. */
export type RuleAccess = Access | 'nobody';

interface CommonRules {
  /** Anything that reveals it: a selection, a filter, an order, an aggregate or a lookup. */
  read?: RuleAccess;
  /** Giving a value to a new node. */
  add?: RuleAccess;
  /** Setting or removing a value on a node that exists. */
  update?: RuleAccess;
  /** Each kind of write that has no key of its own. Under `Mutation`, calling the field. */
  write?: RuleAccess;
}

export interface FieldRules extends CommonRules {
  /** A zod schema that each value must pass; for a list, each item. It checks, and changes nothing. */
  input?: $ZodType;
}

export interface TypeRules extends CommonRules {
  delete?: RuleAccess;
  fields?: Readonly<Record<string, FieldRules>>;
}

/** Rules by the name of a type or interface, or `Query` or `Mutation`. */
export type Rules = Readonly<Record<string, TypeRules>>;

const COMMON_KEYS = ['read', 'add', 'update', 'write'];
const ROOT_KEYS: Record<string, string[]> = { Query: ['read'], Mutation: ['write'] };

/** A rule that is misspelt, empty or undefined would protect nothing, without a word. */
export function checkRules(rules: unknown): void {
  if (!isRecord(rules))
    throw new TypeError('The option "rules" is faulty: it must be an object of rules by type.');
  for (const [type, ofType] of Object.entries(rules)) {
    const rootKeys = Object.hasOwn(ROOT_KEYS, type) ? ROOT_KEYS[type] : undefined;
    declaration(`The rule for ${type}`, () => {
      if (type === 'Subscription') throw new TypeError('subscriptions follow the rules for Query');
      checkKeys(ofType, [...(rootKeys ?? [...COMMON_KEYS, 'delete']), 'fields']);
    });
    for (const [name, ofField] of Object.entries((ofType as TypeRules).fields ?? {}))
      declaration(`The rule for ${type}.${name}`, () =>
        checkKeys(ofField, rootKeys ?? [...COMMON_KEYS, 'input']),
      );
  }
}

function checkKeys(rule: unknown, keys: string[]): void {
  if (!isFilled(rule)) throw new TypeError(`it must be an object with one or more of ${keys.join(', ')}`);
  for (const [key, value] of Object.entries(rule)) {
    if (!keys.includes(key)) throw new TypeError(`it has no key "${key}". It takes ${keys.join(', ')}`);
    if (key === 'fields') {
      if (!isFilled(value)) throw new TypeError('its fields must be an object of rules by field');
    } else if (key === 'input') {
      if (typeof (value as $ZodType | undefined)?._zod?.run !== 'function')
        throw new TypeError('its input must be a zod schema');
    } else if (
      typeof value !== 'function' &&
      !['public', 'authenticated', 'nobody'].includes(value as string)
    ) {
      throw new TypeError(`its ${key} must be "public", "authenticated", "nobody" or a function`);
    }
  }
}

const isFilled = (value: unknown): value is Record<string, unknown> =>
  isRecord(value) && Object.keys(value).length > 0;
