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
import { damage } from './damage.ts';
import { Draft } from './draft.ts';
import { Fragments } from './fragments.ts';
import { Inputs } from './inputs.ts';
import { plainOf } from './plain.ts';
import { AWKWARD, ORDINARY } from './scalars.ts';
import { type Validity, validityOf } from './validity.ts';

type Field = GraphQLField<unknown, unknown>;
export type OperationType = 'query' | 'mutation' | 'subscription';

/** Each has its own judge. A `simple` request has no fields to merge, and is compared with Dgraph's own answer. */
export type Style = 'simple' | 'fragments' | 'damaged';

export interface Params {
  query: string;
  /** JSON text. */
  variables: string;
  operationName?: string;
}

export interface Request {
  type: OperationType;
  style: Style;
  /** Only of a damaged request. What is said of its values is then that of the request before the damage. */
  validity?: Validity;
  sent: Params;
  /** The same operation without what Dgraph gets wrong: see `plainOf`. It has no late counts either. */
  plain: Params;
  caller: Caller;
  isOrdinary: boolean;
  /** Whether a field of a filter has several operators, and whether all of them are null, `eq` included. */
  hasSeveralOperators: boolean;
  isAmbiguous: boolean;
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

  /** Only a query can be made of fragments. It is a simple one if no list has nodes. */
  next(type: OperationType, stored: Dump, style: Style = 'simple'): Request {
    if (style === 'damaged') return this.#damaged(type, stored);
    return (style === 'fragments' && this.#ofFragments(stored)) || this.#simple(type, stored);
  }

  #damaged(type: OperationType, stored: Dump): Request {
    const whole = this.next(
      type,
      stored,
      type === 'query' && this.#random.chance(0.15) ? 'fragments' : 'simple',
    );
    if (!this.#draft.isOrdinary || validityOf(this.#schema, whole.sent) !== 'valid')
      return this.#damaged(type, stored);
    const sent = damage(this.#random, [...this.#layout.types.keys()], whole.sent);
    const validity = validityOf(this.#schema, sent);
    const plain = validity !== 'invalid' && plainOf(this.#schema, this.#layout, sent);
    return { ...whole, ...plain, style: 'damaged', validity, sent, isOrdinary: false };
  }

  #ofFragments(stored: Dump): Request | undefined {
    const lists = this.#rootFields('query').filter(({ name }) => {
      const subject = this.#subjectOf(name);
      return subject && name === `query${subject.name}` && nodesOf(stored, subject).length > 0;
    });
    if (lists.length === 0) return undefined;
    this.#draft = new Draft(this.#random, this.#layout, stored, false);
    const fragments = new Fragments(this.#schema, this.#draft);
    const sent = this.#draft.params('query', fragments.body(this.#random.pick(lists)));
    if (!this.#draft.isOrdinary || validityOf(this.#schema, sent) !== 'valid')
      return this.#ofFragments(stored);
    return { ...this.#request('query', sent, sent), style: 'fragments', isOrdinary: !fragments.mayBeRefused };
  }

  #simple(type: OperationType, stored: Dump): Request {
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
    const sent = this.#draft.params(type, disguised.replace(PLAIN_ONLY, ''));
    return this.#request(type, sent, this.#draft.params(type, `{ ${fields.replace(PLAIN_ONLY, '$1')} }`));
  }

  #request(type: OperationType, sent: Params, undisguised: Params): Request {
    return {
      type,
      style: 'simple',
      sent,
      ...plainOf(this.#schema, this.#layout, undisguised),
      hasSeveralOperators: this.#draft.hasSeveralOperators,
      caller: this.#random.pick(CALLERS),
      isOrdinary: this.#draft.isOrdinary,
      deletes: /\br\d: delete/.test(sent.query),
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
    const condition = depth > 0 && this.#random.chance(0.06) ? this.#draft.condition() : '';
    if (!isCompositeType(type)) return `${call}${condition}`;
    const cascade = this.#random.chance(0.06) ? this.#cascade(type) : '';
    return `${call}${condition}${cascade} ${this.#selections(type, depth + 1)}`;
  }

  /** `taken` is given inside a fragment on a member, and has the fields that stand beside that fragment. */
  #selections(type: GraphQLCompositeType, depth: number, taken?: string[]): string {
    const all = Object.values(isUnionType(type) ? {} : type.getFields()).filter(
      ({ name }) => !taken?.includes(name),
    );
    const leaves = all.filter((field) => !isCompositeType(getNamedType(field.type)));
    const fields = this.#random.some(depth < MAX_DEPTH ? all : leaves, 1 + this.#random.below(3));
    // The gateway moves a member's aggregates to the end of their node, where Dgraph gets them right.
    const last = fields.filter(({ name }) => taken && name.endsWith('Aggregate'));
    const selections = fields
      .filter((field) => !last.includes(field))
      .map((field) => this.#field(field, depth));
    const isRepeated = type.name.endsWith('Payload') ? this.#draft.slips(0.3) : this.#random.chance(0.05);
    if (fields[0] && isRepeated && !taken) selections.push(`again: ${this.#field(fields[0], depth)}`);
    if (type.name.endsWith('AggregateResult')) return this.#aggregates(selections, depth);
    if (!taken && this.#random.chance(0.1)) selections.push('__typename');
    selections.push(...last.map((field) => this.#field(field, depth)));
    if (isAbstractType(type) && depth <= MAX_DEPTH) {
      const members = this.#schema.getPossibleTypes(type).toSorted((a, b) => (a.name < b.name ? -1 : 1));
      const member = this.#random.pick(members);
      const names = fields.map(({ name }) => name);
      if (member) selections.push(`... on ${member.name} ${this.#selections(member, depth + 1, names)}`);
    }
    return `{ ${selections.join(' ') || '__typename'} }`;
  }

  /** Dgraph answers null for the rest of a node when an edge's count follows another aggregate. */
  #aggregates(inOrder: string[], depth: number): string {
    const selections = this.#random.chance(0.5) ? inOrder : inOrder.toReversed();
    const counts = selections.filter((selection) => depth > 1 && /^(again: )?count\b/.test(selection));
    return `{ «${counts.join(' ')} »${selections.join(' ')}${this.#random.chance(0.1) ? ' __typename' : ''} }`;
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
