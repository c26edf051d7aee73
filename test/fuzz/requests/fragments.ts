import {
  doTypesOverlap,
  type GraphQLCompositeType,
  type GraphQLField,
  type GraphQLSchema,
  getNamedType,
  isAbstractType,
  isCompositeType,
  isLeafType,
  isNonNullType,
  isUnionType,
} from 'graphql';
import type { Draft } from './draft.ts';
import { Inputs } from './inputs.ts';

type Field = GraphQLField<unknown, unknown>;

const MAX_DEPTH = 3;
const MAX_NESTING = 3;
/** Past this many selections, only leaves are added. */
const MAX_SIZE = 24;

const isAggregate = ({ type }: Field) => getNamedType(type).name.endsWith('AggregateResult');

/** Writes the selections of one read as a tangle of fragments and repeated fields. It may turn out invalid. */
export class Fragments {
  readonly #schema: GraphQLSchema;
  readonly #draft: Draft;
  readonly #inputs: Inputs;
  readonly #types: GraphQLCompositeType[];
  readonly #named: { type: GraphQLCompositeType; depth: number; selections: string }[] = [];
  /** A field keeps its arguments throughout, or its repeats couldn't be merged. */
  readonly #calls = new Map<string, string>();
  #size = 0;
  #hasAggregate = false;
  #hasAbstractType = false;
  #hasCascade = false;

  constructor(schema: GraphQLSchema, draft: Draft) {
    this.#schema = schema;
    this.#draft = draft;
    this.#inputs = new Inputs(draft);
    const names = [...draft.layout.types.keys(), ...draft.layout.unions.keys()];
    this.#types = names.map((name) => schema.getType(name)).filter(isCompositeType);
  }

  /** The gateway refuses `@cascade` on only one of two merged fields, and aggregates for different members. */
  get mayBeRefused(): boolean {
    return this.#hasCascade || (this.#hasAggregate && this.#hasAbstractType);
  }

  /** The operation's selection set, and the fragments after it. */
  body(root: Field): string {
    const { random } = this.#draft;
    const call = `r0: ${root.name}${this.#arguments(root)}`;
    const fields = Array.from({ length: random.pick([1, 1, 2]) }, () => {
      const field = call + this.#below(root, 0);
      return random.pick([field, field, `... { ${field} }`, `... on Query { ... { ${field} } }`]);
    });
    const fragments = this.#named.map(
      ({ type, selections }, index) => `fragment F${index} on ${type} ${selections}`,
    );
    return [`{ ${fields.join(' ')} }`, ...fragments].join(' ');
  }

  #selections(type: GraphQLCompositeType, depth: number, nesting: number): string {
    const { random } = this.#draft;
    this.#hasAbstractType ||= isAbstractType(type);
    const selections = Array.from({ length: (nesting === 0 ? 2 : 1) + random.below(2) }, () => {
      const hasRoom = this.#size++ < MAX_SIZE;
      return hasRoom && nesting < MAX_NESTING && random.chance(isAbstractType(type) ? 0.65 : 0.4)
        ? this.#fragment(type, depth, nesting + 1)
        : this.#field(type, hasRoom ? depth : MAX_DEPTH);
    });
    return `{ ${selections.join(' ')} }`;
  }

  #fragment(parent: GraphQLCompositeType, depth: number, nesting: number): string {
    const { random } = this.#draft;
    const fits = (type: GraphQLCompositeType) => doTypesOverlap(this.#schema, type, parent);
    // Only finished fragments are spread again, so there is no cycle.
    const known = random.pick(this.#named.filter((each) => fits(each.type) && each.depth >= depth));
    if (known && random.chance(0.5)) return `...F${this.#named.indexOf(known)}${this.#condition()}`;
    if (random.chance(0.2)) return `...${this.#condition()} ${this.#selections(parent, depth, nesting)}`;

    const type = random.pick(this.#types.filter(fits)) ?? parent;
    if (random.chance(0.5))
      return `... on ${type}${this.#condition()} ${this.#selections(type, depth, nesting)}`;
    // One that has only leaves fits at every depth.
    const own = random.pick([depth, MAX_DEPTH]);
    const count = this.#named.push({ type, depth: own, selections: this.#selections(type, own, nesting) });
    return `...F${count - 1}${this.#condition()}`;
  }

  #field(parent: GraphQLCompositeType, depth: number): string {
    const { random, layout } = this.#draft;
    const all = Object.values(isUnionType(parent) ? {} : parent.getFields()).filter((field) => {
      const type = getNamedType(field.type);
      if (layout.types.get(parent.name)?.fields.get(field.name)?.isResolved) return false;
      if (isLeafType(type)) return true;
      return (
        depth < MAX_DEPTH && (isAggregate(field) ? random.chance(0.3) : this.#types.includes(type as never))
      );
    });
    const keyOf = ({ name, type }: Field) => `${name}: ${type}`;
    const repeats = all.filter((field) => this.#calls.has(keyOf(field)));
    const edges = all.filter(({ type }) => !isLeafType(getNamedType(type)));
    const field = random.pick(random.pick([all, repeats, edges])) ?? random.pick(all);
    if (!field || random.chance(0.12)) return `__typename${this.#condition()}`;

    const call = this.#calls.get(keyOf(field)) ?? field.name + this.#arguments(field);
    this.#calls.set(keyOf(field), call);
    const aliased = random.chance(0.1) ? `${field.name}Again: ${call}` : call;
    return aliased + this.#condition() + this.#below(field, depth);
  }

  #below(field: Field, depth: number): string {
    const { random } = this.#draft;
    const type = getNamedType(field.type);
    if (!isCompositeType(type)) return '';
    if (isAggregate(field) && !isUnionType(type)) {
      this.#hasAggregate = true;
      const maxima = Object.keys(type.getFields()).filter((name) => name.endsWith('Max'));
      return ` { ${[...random.some(maxima, maxima.length > 0 ? random.below(2) : 0), 'count'].join(' ')} }`;
    }
    const cascade = random.chance(0.04) ? ' @cascade' : '';
    this.#hasCascade ||= cascade !== '';
    return `${cascade} ${this.#selections(type, depth + 1, 0)}`;
  }

  /** Without `order`, since Dgraph sorts equal values in either way. A required edge that is filtered out fails. */
  #arguments({ args, type }: Field): string {
    const owner = getNamedType(type).name.replace(/AggregateResult$/, '');
    const given = args
      .filter(({ name }) => name !== 'order' && !isNonNullType(type) && this.#draft.random.chance(0.12))
      .map(({ name, type }) => `${name}: ${this.#inputs.argument(type, name, owner)}`);
    return given.length > 0 ? `(${given.join(', ')})` : '';
  }

  #condition(): string {
    return this.#draft.random.chance(0.15) ? this.#draft.condition() : '';
  }
}
