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
import type { Caller } from '../callers.ts';
import type { Random } from '../random.ts';
import { SCRIPTED_FIELDS } from '../schemas/blog.ts';
import type { Layout } from '../schemas/layout.ts';
import { type Dump, nodesOf } from '../stored/dump.ts';
import { Draft, type Variable } from './draft.ts';
import { Inputs } from './inputs.ts';
import { AWKWARD, ORDINARY } from './scalars.ts';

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
  /** The same operation without what Dgraph gets wrong: defaults, fragments or conditions at the root, late counts. */
  plain: Params;
  caller: Caller;
  isOrdinary: boolean;
  /** Whether one of its root fields is a delete. */
  deletes: boolean;
  /** Whether it updates a key of a type that has an `@auth` rule for updates. */
  setsGuardedKey: boolean;
  /** Whether one id or key stands in the inputs of two different types. */
  namesNodeUnderTwoTypes: boolean;
  /** The predicates whose default Dgraph would lose, and the gateway may therefore keep. */
  repairable: ReadonlySet<string>;
}

const MAX_DEPTH = 3;
const PAGING = ['first', 'offset', 'order'];
const GENERATED =
  /^(?:querySimilar(\w+)By(?:Id|Embedding)|check(\w+)Password|(?:get|query|aggregate|add|update|delete)(\w+))$/;
// Marks what only the plain request has.
const PLAIN_ONLY = /«(.*?)»/g;
const CALLERS: Caller[] = ['anonymous', 'anonymous', 'member', 'admin', 'admin'];

/** Makes random operations on the types of `layout`, from what Dgraph's introspection says of them. */
export class Requests {
  readonly #schema: GraphQLSchema;
  readonly #layout: Layout;
  readonly #random: Random;
  #draft!: Draft;
  #inputs!: Inputs;

  constructor(schema: GraphQLSchema, layout: Layout, random: Random) {
    this.#schema = schema;
    this.#layout = layout;
    this.#random = random;
  }

  has(type: OperationType): boolean {
    return this.#rootFields(type).length > 0;
  }

  next(type: OperationType, stored: Dump): Request {
    this.#draft = new Draft(this.#random, this.#layout, stored, type === 'mutation');
    this.#inputs = new Inputs(this.#draft);
    const root = this.#schema.getRootType(type as never) as GraphQLObjectType;
    const fields = Array.from(
      { length: type !== 'subscription' && this.#random.chance(0.1) ? 2 : 1 },
      (_, index) => `r${index}: ${this.#rootField(this.#rootFields(type))}`,
    ).join(' ');
    const disguised = this.#random.pick([
      ...Array(6).fill(`{ ${fields} }`),
      `{ ...Root } fragment Root on ${root.name} { ${fields} }`,
      `{ ... @include(if: true) { ${fields} } skipped: __typename @skip(if: true) }`,
    ]);

    const variables = [...this.#draft.variables];
    const params = (body: string, definition: keyof Variable, value: keyof Variable): Params => ({
      query: `${type} ${variables.length > 0 ? `(${variables.map(([, each]) => each[definition]).join(', ')}) ` : ''}${body}`,
      variables: `{${variables.flatMap(([name, each]) => (each[value] ? `"${name}":${each[value]}` : []))}}`,
    });
    return {
      type,
      sent: params(disguised.replace(PLAIN_ONLY, ''), 'definition', 'json'),
      plain: params(`{ ${fields.replace(PLAIN_ONLY, '$1')} }`, 'plainDefinition', 'plainJson'),
      caller: this.#random.pick(CALLERS),
      isOrdinary: this.#draft.isOrdinary,
      deletes: /\br\d: delete/.test(fields),
      setsGuardedKey: this.#draft.setsGuardedKey,
      namesNodeUnderTwoTypes: this.#draft.namesNodeUnderTwoTypes,
      repairable: this.#draft.repairable,
    };
  }

  #rootFields(type: OperationType): Field[] {
    const { types, customRootFields } = this.#layout;
    return Object.values(this.#schema.getRootType(type as never)?.getFields() ?? {}).filter(({ name }) =>
      name === '_entities'
        ? types.values().some(({ entityKey }) => entityKey)
        : this.#subjectOf(name) || (customRootFields.includes(name) && !SCRIPTED_FIELDS.includes(name)),
    );
  }

  #subjectOf(rootField: string) {
    return this.#layout.types.get(GENERATED.exec(rootField)?.slice(1).find(Boolean) ?? '');
  }

  #rootField(fields: Field[]): string {
    const field = this.#random.pick(fields);
    const { name } = field;
    if (!this.#random.chance(this.#shareOf(name))) return this.#rootField(fields);
    // Dgraph serves such an update, and fails on every call of it.
    const has = (verb: string) => fields.some((other) => other.name === name.replace('update', verb));
    if (name.startsWith('update') && this.#subjectOf(name) && !has('add') && !has('delete'))
      this.#draft.isOrdinary = false;
    return name === '_entities' ? this.#entities() : this.#field(field, 0);
  }

  #shareOf(rootField: string): number {
    const subject = this.#subjectOf(rootField);
    if (!subject) return 0.4;
    const isAdd = rootField.startsWith('add');
    if (!isAdd && nodesOf(this.#draft.stored, subject).length === 0) return 0.05;
    // A password costs Dgraph a hash. Deletes are rare, so that there is data to read.
    const hasPassword = subject.fields.values().some(({ type }) => type === 'Password');
    if ((hasPassword && (isAdd || rootField.startsWith('check'))) || rootField.startsWith('delete'))
      return 0.25;
    return this.#draft.isWrite || subject.fields.size > 5 ? 1 : 0.4;
  }

  #entities(): string {
    const entities = [...this.#layout.types.values()].filter(({ entityKey }) => entityKey);
    const { name, entityKey = '', fields } = this.#random.pick(entities);
    const { type = '', isUid } = fields.get(entityKey) ?? {};
    const ordinary = isUid ? ['0x1', ...this.#draft.stored.keys()].map((uid) => `"${uid}"`) : ORDINARY[type];
    const keys = this.#draft.slips(3) ? this.#random.pick(Object.values(AWKWARD)) : ordinary;
    const key = this.#random.pick(keys ?? []);
    const representations = this.#draft.variable('[_Any!]!', {
      literal: `[{__typename: "${name}", ${entityKey}: ${key}}]`,
      json: `[{"__typename":"${name}","${entityKey}":${key}}]`,
    });
    const selections = this.#selections(this.#schema.getType(name) as GraphQLObjectType, MAX_DEPTH - 1);
    return `_entities(representations: ${representations}) { ... on ${name} ${selections} }`;
  }

  #field(field: Field, depth: number): string {
    const type = getNamedType(field.type);
    // New nodes get their ids in no fixed order, so a page of them would differ between two runs.
    const usable = field.args.filter(({ name }) => !this.#draft.isWrite || !PAGING.includes(name));
    const args = usable
      .filter((arg) => isNonNullType(arg.type) || this.#random.chance(depth === 0 ? 0.55 : 0.2))
      .map(
        (arg) =>
          `${arg.name}: ${this.#inputs.argument(arg.type, arg.name, type.name.replace(/AggregateResult$/, ''))}`,
      );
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
    const isRepeated = type.name.endsWith('Payload') ? this.#draft.slips(0.3) : this.#random.chance(0.05);
    if (fields[0] && isRepeated) selections.push(`again: ${this.#field(fields[0], depth)}`);
    if (type.name.endsWith('AggregateResult')) return this.#aggregates(selections, depth);
    if (isAbstractType(type) && depth <= MAX_DEPTH) {
      const members = this.#schema.getPossibleTypes(type).toSorted((a, b) => (a.name < b.name ? -1 : 1));
      const member = this.#random.pick(members);
      if (member) selections.push(`... on ${member.name} ${this.#selections(member, depth + 1)}`);
    }
    if (selections.length === 0 || this.#random.chance(0.1)) selections.push('__typename');
    return `{ ${selections.join(' ')} }`;
  }

  /** Dgraph answers null for the rest of a node when an edge's count follows another aggregate. */
  #aggregates(inOrder: string[], depth: number): string {
    const selections = this.#random.chance(0.5) ? inOrder : inOrder.toReversed();
    const counts = selections.filter((selection) => depth > 1 && /^(again: )?count\b/.test(selection));
    return `{ «${counts.join(' ')} »${selections.join(' ')}${this.#random.chance(0.1) ? ' __typename' : ''} }`;
  }

  #condition(): string {
    const value = this.#random.pick(['true', 'false']);
    const argument = this.#random.chance(0.5)
      ? value
      : this.#draft.variable('Boolean!', { literal: value, json: value });
    return ` @${this.#random.pick(['skip', 'include'])}(if: ${argument})`;
  }

  #cascade(type: GraphQLCompositeType): string {
    if (isUnionType(type) || this.#random.chance(0.5)) return ' @cascade';
    const name = `"${this.#random.pick(Object.keys(type.getFields()))}"`;
    const list = this.#draft.slips(2)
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
      : this.#draft.variable('[String]', { literal: list, json: list });
    return ` @cascade(fields: ${argument})`;
  }
}
