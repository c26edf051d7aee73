import {
  type GraphQLCompositeType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLSchema,
  getNamedType,
  isAbstractType,
  isCompositeType,
  isNonNullType,
  isUnionType,
} from 'graphql';
import { Inputs, type Variable } from './inputs.ts';
import type { Random } from './random.ts';
import { AWKWARD, ORDINARY } from './scalars.ts';
import { SCRIPTED_FIELDS } from './schema.ts';
import type { Ids } from './seed.ts';

type Field = GraphQLField<unknown, unknown>;
export type OperationType = 'query' | 'mutation' | 'subscription';

export interface Params {
  query: string;
  /** JSON text. */
  variables: string;
}

export interface Request {
  type: OperationType;
  sent: Params;
  /** The same operation without what Dgraph gets wrong: defaults, and fragments or conditions at the root. */
  plain: Params;
  isOrdinary: boolean;
}

const MAX_DEPTH = 3;
const PAGING = ['first', 'offset', 'order'];
// Each of these costs Dgraph a password hash.
const SLOW_FIELDS = /^(add|update|check)MainUser/;

/** Makes random operations from a schema. */
export class Requests {
  readonly #schema: GraphQLSchema;
  readonly #random: Random;
  #inputs!: Inputs;
  #isWrite = false;

  constructor(schema: GraphQLSchema, random: Random) {
    this.#schema = schema;
    this.#random = random;
  }

  next(type: OperationType, ids: Ids): Request {
    this.#inputs = new Inputs(this.#random, ids);
    this.#isWrite = type === 'mutation';
    const root = this.#schema.getRootType(type as never) as GraphQLObjectType;
    const fields = Array.from(
      { length: type !== 'subscription' && this.#random.chance(0.1) ? 2 : 1 },
      (_, index) => `r${index}: ${this.#rootField(root)}`,
    ).join(' ');
    const disguised = this.#random.pick([
      ...Array(6).fill(`{ ${fields} }`),
      `{ ...Root } fragment Root on ${root.name} { ${fields} }`,
      `{ ... @include(if: true) { ${fields} } skipped: __typename @skip(if: true) }`,
    ]);

    const variables = [...this.#inputs.variables];
    const params = (body: string, definition: keyof Variable, value: keyof Variable): Params => ({
      query: `${type} ${variables.length > 0 ? `(${variables.map(([, each]) => each[definition]).join(', ')}) ` : ''}${body}`,
      variables: `{${variables.flatMap(([name, each]) => (each[value] ? `"${name}":${each[value]}` : []))}}`,
    });
    return {
      type,
      sent: params(disguised, 'definition', 'json'),
      plain: params(`{ ${fields} }`, 'plainDefinition', 'plainJson'),
      isOrdinary: this.#inputs.isOrdinary,
    };
  }

  #rootField(root: GraphQLObjectType): string {
    const field = this.#random.pick(Object.values(root.getFields()));
    const { name } = field;
    // Deletes are rare, so that there is data to read.
    const share = SLOW_FIELDS.test(name)
      ? 0.1
      : name.startsWith('delete')
        ? 0.2
        : /Post|Place/.test(name)
          ? 1
          : 0.4;
    const isExcluded = name.includes('Twin') || name === '_service' || SCRIPTED_FIELDS.includes(name);
    if (isExcluded || !this.#random.chance(share)) return this.#rootField(root);
    return name === '_entities' ? this.#entities() : this.#field(field, 0);
  }

  #entities(): string {
    const keys = this.#inputs.slips(3) ? this.#random.pick(Object.values(AWKWARD)) : ORDINARY.String;
    const key = this.#random.pick(keys ?? []);
    const representations = this.#inputs.variable('[_Any!]!', {
      literal: `[{__typename: "MainUser", handle: ${key}}]`,
      json: `[{"__typename":"MainUser","handle":${key}}]`,
    });
    return `_entities(representations: ${representations}) { ... on MainUser { name greeting } }`;
  }

  #field(field: Field, depth: number): string {
    const type = getNamedType(field.type);
    // New nodes get their ids in no fixed order, so a page of them would differ from the twin's.
    const usable = field.args.filter(({ name }) => !this.#isWrite || !PAGING.includes(name));
    const args = usable
      .filter((arg) => isNonNullType(arg.type) || this.#random.chance(depth === 0 ? 0.55 : 0.2))
      .map((arg) => `${arg.name}: ${this.#inputs.argument(arg.type, arg.name, type.name)}`);
    const call = `${field.name}${args.length > 0 ? `(${args.join(', ')})` : ''}`;
    const condition = depth > 0 && this.#random.chance(0.06) ? this.#condition() : '';
    if (!isCompositeType(type)) return `${call}${condition}`;
    const cascade = this.#random.chance(0.06) ? this.#cascade(type) : '';
    return `${call}${condition}${cascade} ${this.#selections(type, depth + 1)}`;
  }

  #selections(type: GraphQLCompositeType, depth: number): string {
    const all = isUnionType(type) ? [] : Object.values(type.getFields());
    const leaves = all.filter((field) => !isCompositeType(getNamedType(field.type)));
    const fields = this.#random.some(depth < MAX_DEPTH ? all : leaves, 1 + this.#random.below(3));
    const selections = fields.map((field) => this.#field(field, depth));
    const isRepeated = type.name.endsWith('Payload') ? this.#inputs.slips(0.3) : this.#random.chance(0.05);
    if (fields[0] && isRepeated) selections.push(`again: ${this.#field(fields[0], depth)}`);
    if (isAbstractType(type) && depth <= MAX_DEPTH) {
      const members = this.#schema.getPossibleTypes(type).toSorted((a, b) => (a.name < b.name ? -1 : 1));
      const member = this.#random.pick(members);
      selections.push(`... on ${member.name} ${this.#selections(member, depth + 1)}`);
    }
    if (selections.length === 0 || this.#random.chance(0.1)) selections.push('__typename');
    return `{ ${selections.join(' ')} }`;
  }

  #condition(): string {
    const value = this.#random.pick(['true', 'false']);
    const argument = this.#random.chance(0.5)
      ? value
      : this.#inputs.variable('Boolean!', { literal: value, json: value });
    return ` @${this.#random.pick(['skip', 'include'])}(if: ${argument})`;
  }

  #cascade(type: GraphQLCompositeType): string {
    if (isUnionType(type) || this.#random.chance(0.5)) return ' @cascade';
    const name = `"${this.#random.pick(Object.keys(type.getFields()))}"`;
    const list = this.#inputs.slips(2)
      ? this.#random.pick([
          '[]',
          'null',
          '[null]',
          '[""]',
          name,
          `[${name}, ${name}]`,
          '99999999999999999999',
        ])
      : `[${name}]`;
    const argument = this.#random.chance(0.5)
      ? list
      : this.#inputs.variable('[String]', { literal: list, json: list });
    return ` @cascade(fields: ${argument})`;
  }
}
