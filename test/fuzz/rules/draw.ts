import { type GraphQLSchema, isEnumType } from 'graphql';
import type { Caller } from '../callers.ts';
import type { Random } from '../random.ts';
import type { Field, Layout } from '../schemas/layout.ts';

/** Whom each value of a rule admits. The gateway's functions are in test/fixtures/workers/drawn-rules.ts. */
export const ADMITTED: Record<string, Caller[]> = {
  public: ['anonymous', 'member', 'admin'],
  authenticated: ['member', 'admin'],
  isAdmin: ['admin'],
  isMember: ['member'],
  nobody: [],
};

/** What each `input` rule says of a stored value. Its zod schema is in the same fixture. */
export const INPUT_TESTS: Record<string, (value: unknown) => boolean> = {
  anything: () => true,
  noFox: (value) => !String(value).includes('fox'),
  atMostTwo: (value) => Number(value) <= 2,
  onlyFalse: (value) => value === false,
  in2020: (value) => String(value).startsWith('2020'),
  shortName: (value) => String(value).length <= 3,
};

export const INPUT_BY_TYPE: Record<string, string> = {
  String: 'noFox',
  Int: 'atMostTwo',
  Int64: 'atMostTwo',
  Float: 'atMostTwo',
  Boolean: 'onlyFalse',
  DateTime: 'in2020',
};
const ACCESS = ['isAdmin', 'isAdmin', 'isAdmin', 'nobody', 'nobody', 'authenticated', 'isMember', 'public'];
const FIELD_KEYS = ['read', 'read', 'read', 'add', 'update', 'update', 'write', 'input'];
const TYPE_KEYS = ['read', 'read', 'add', 'update', 'delete', 'write'];

/** One key of the option `rules`. */
export interface DrawnRule {
  type: string;
  field?: string;
  key: string;
  /** A name in `ADMITTED` or, for `input`, in `INPUT_TESTS`. */
  value: string;
}

/** As a refusal names it. */
export const nameOf = ({ type, field, key }: DrawnRule) => [type, field, key].filter(Boolean).join('.');

/** Few at a time, since a rule that refuses a request covers up the holes of all others. */
export function drawRules(random: Random, layout: Layout, schema: GraphQLSchema): DrawnRule[] {
  const types = [...layout.types.values()];
  const fields = types.flatMap(({ name: type, fields }) =>
    [...fields.values()].filter(({ isResolved }) => !isResolved).map((field) => ({ type, field })),
  );
  const inputFor = ({ type }: Field) =>
    (random.chance(0.9) && (isEnumType(schema.getType(type)) ? 'shortName' : INPUT_BY_TYPE[type])) ||
    'anything';

  function drawRule(): DrawnRule {
    const value = random.pick(ACCESS);
    const { name } = random.pick(types);
    if (random.chance(0.25)) return { type: name, key: random.pick(TYPE_KEYS), value };
    if (random.chance(0.05)) {
      const [type, key, field] = random.pick([
        ['Query', 'read', `query${name}`],
        ['Mutation', 'write', `update${name}`],
      ] as const);
      if (schema.getRootType(type.toLowerCase() as never)?.getFields()[field])
        return { type, field, key, value };
    }
    const { type, field } = random.pick(fields);
    const key = field.isUid ? 'read' : random.pick(FIELD_KEYS);
    return { type, field: field.name, key, value: key === 'input' ? inputFor(field) : value };
  }

  const rules = Array.from({ length: 2 + random.below(2 + types.length) }, drawRule);
  return [...new Map(rules.map((rule) => [nameOf(rule), rule])).values()];
}

/** In the shape of the option. */
export function optionOf(rules: DrawnRule[]): object {
  type Level = { [key: string]: Level | string };
  const option: Level = {};
  for (const { type, field, key, value } of rules) {
    let level = option;
    for (const name of field ? [type, 'fields', field] : [type]) {
      // A field may be named `constructor`.
      level[name] ??= Object.create(null);
      level = level[name] as Level;
    }
    level[key] = value;
  }
  return option;
}
