import {
  type GraphQLEnumType,
  type GraphQLInputField,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  getNamedType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isListType,
  isNonNullType,
} from 'graphql';
import type { Random } from './random.ts';
import { AWKWARD, ORDINARY, ORDINARY_BY_NAME } from './scalars.ts';
import { type Ids, square } from './seed.ts';

/** One value in both spellings. */
interface Value {
  literal: string;
  json: string;
}

/** Where a value stands. */
interface Place {
  name: string;
  /** The type that the field or argument belongs to. */
  owner: string;
  depth: number;
  /** Whether no variable may stand here, as inside another's value. */
  isConstant?: boolean;
}

export interface Variable {
  /** As sent to the gateway, and as Dgraph can take it: without a default. */
  definition: string;
  plainDefinition: string;
  json?: string;
  plainJson?: string;
}

const VECTORS = ['vector', 'cosine', 'euclid', 'dot'];
const REQUIRED = ['title', 'name', 'handle', 'code', 'number'];
// Dgraph looks a node up by these only when they are written in the document, or are a default.
const NUMERIC_KEYS = ['number', 'big'];
const RECURSIVE = /Filter$|Ref$|Order$/;
const MAX_DEPTH = 3;

const same = (text: string): Value => ({ literal: text, json: text });
const listOf = (items: Value[]): Value => ({
  literal: `[${items.map(({ literal }) => literal).join(', ')}]`,
  json: `[${items.map(({ json }) => json)}]`,
});
const objectOf = (fields: [string, Value][]): Value => ({
  literal: `{${fields.map(([name, { literal }]) => `${name}: ${literal}`).join(', ')}}`,
  json: `{${fields.map(([name, { json }]) => `"${name}":${json}`)}}`,
});

/** Makes the arguments of one request, and collects the variables that they use. */
export class Inputs {
  readonly variables = new Map<string, Variable>();
  /** Whether every value so far is one that a careful client would send. */
  isOrdinary = true;
  readonly #random: Random;
  readonly #ids: Ids;
  readonly #slipRate: number;

  constructor(random: Random, ids: Ids) {
    this.#random = random;
    this.#ids = ids;
    // One slip among good values gets further into Dgraph than many do.
    this.#slipRate = random.pick([0, 0.03, 0.1, 0.1, 0.3]);
  }

  argument(type: GraphQLInputType, name: string, owner: string): string {
    return this.#value(type, { name, owner, depth: 0, isConstant: NUMERIC_KEYS.includes(name) }).literal;
  }

  slips(weight = 1): boolean {
    const doesSlip = this.#random.chance(this.#slipRate * weight);
    if (doesSlip) this.isOrdinary = false;
    return doesSlip;
  }

  /** Puts a value into a variable, given or as its default. */
  variable(type: string, { literal, json }: Value): string {
    const name = `v${this.variables.size}`;
    const plainDefinition = `$${name}: ${type}`;
    const variable: Variable = { definition: plainDefinition, plainDefinition, json, plainJson: json };
    if (json !== 'null' && this.#random.chance(0.3)) {
      variable.definition = `$${name}: ${this.#random.chance(0.7) ? type.replace(/!$/, '') : type} = ${literal}`;
      if (this.#random.chance(0.7)) variable.json = undefined;
    } else if (this.slips(0.3)) {
      variable.json = variable.plainJson = undefined;
    }
    this.variables.set(name, variable);
    return `$${name}`;
  }

  #value(type: GraphQLInputType, place: Place): Value {
    if (!place.isConstant && this.#random.chance(place.depth === 0 ? 0.35 : 0.1))
      return same(this.variable(String(type), this.#value(type, { ...place, isConstant: true })));
    if (this.slips(isNonNullType(type) ? 0.03 : 0.3)) return same('null');

    const nullable = getNullableType(type);
    if (isListType(nullable)) return this.#list(nullable.ofType, place);
    if (isInputObjectType(nullable)) return this.#object(nullable, place);
    return isEnumType(nullable) ? this.#enum(nullable) : this.#scalar(String(nullable), place);
  }

  #list(itemType: GraphQLInputType, place: Place): Value {
    const inner = { ...place, depth: place.depth + 1 };
    const isVector = VECTORS.includes(place.name);
    // A variable can't stand for a list of itself.
    const single = () => this.#value(itemType, { ...inner, isConstant: true });
    if (this.slips()) {
      const item = single();
      return this.#random.pick([
        listOf([]),
        listOf([]),
        item,
        listOf([item, item]),
        listOf([item, item, item]),
      ]);
    }
    if (!isVector && this.#random.chance(0.15)) return single();
    const length = isVector ? 3 : 1 + this.#random.below(2);
    return listOf(Array.from({ length }, () => this.#value(itemType, inner)));
  }

  #object(type: GraphQLInputObjectType, place: Place): Value {
    if (type.name === 'PointListRef') return this.#ring(type, place);
    const all = Object.values(type.getFields());
    const optional = all.filter(
      (field) =>
        !isNonNullType(field.type) &&
        (place.depth < MAX_DEPTH || !RECURSIVE.test(getNamedType(field.type).name) || all.length < 4),
    );
    // Given two operators in a variable, Dgraph picks one at random, and no twin would agree.
    const takesOne = !type.name.startsWith('Main') || /ThingRef$|Order$/.test(type.name);
    const wanted = this.slips(0.5)
      ? 0
      : takesOne
        ? 1
        : 1 + this.#random.below(type.name.endsWith('Filter') ? 2 : 4);
    const chosen = place.depth > MAX_DEPTH * 3 ? [] : this.#random.some(optional, wanted);
    if (type.name.endsWith('Order') && place.depth < 2 && this.#random.chance(0.5))
      chosen.push(...all.filter(({ name }) => name === 'then'));
    const inner = { owner: type.name, depth: place.depth + 1, isConstant: place.isConstant };
    const isIncluded = (field: GraphQLInputField) => {
      const isChosen = isNonNullType(field.type) || chosen.includes(field);
      // The schema allows each of these, and a careful client knows better.
      if (REQUIRED.includes(field.name) && type.name.endsWith('Ref')) return isChosen || !this.slips();
      const isUnwise =
        (REQUIRED.includes(field.name) && place.name === 'remove') ||
        (field.name === 'between' && isEnumType(field.type));
      return isChosen && (!isUnwise || this.slips(3));
    };
    return objectOf(
      all.filter(isIncluded).map(({ name, type }) => [name, this.#value(type, { ...inner, name })]),
    );
  }

  #ring(type: GraphQLInputObjectType, place: Place): Value {
    const corners = square(this.#random.below(3), 1 + this.#random.below(3)).coordinates[0]?.points ?? [];
    const point = (longitude: unknown, latitude: unknown) =>
      objectOf([
        ['longitude', same(String(longitude))],
        ['latitude', same(String(latitude))],
      ]);
    const points = corners.map(({ longitude, latitude }) => point(longitude, latitude));
    if (!this.slips(2)) return objectOf([['points', listOf(points)]]);

    const odd = point(this.#random.pick(AWKWARD.Float ?? []), this.#random.pick(AWKWARD.Float ?? []));
    const spoilt = this.#random.pick([
      () => listOf(points.slice(0, this.#random.below(5))),
      () => listOf(points.toReversed()),
      () => listOf(points.map(() => points[0] as Value)),
      () => listOf([0, 2, 1, 3, 0].map((index) => points[index] as Value)),
      () => listOf(points.with(2, odd)),
      () => listOf(points.with(0, odd).with(4, odd)),
      () => this.#value(type.getFields().points?.type as GraphQLInputType, place),
    ]);
    return objectOf([['points', spoilt()]]);
  }

  #enum(type: GraphQLEnumType): Value {
    const { name } = this.#random.pick(type.getValues());
    const spelling = this.slips(0.3) ? this.#random.pick([name.toLowerCase(), name.toUpperCase()]) : name;
    return { literal: spelling, json: `"${spelling}"` };
  }

  #scalar(type: string, { name, owner }: Place): Value {
    if (this.slips(name === 'first' || name === 'offset' || name === 'topK' ? 3 : 1))
      return same(this.#random.pick(AWKWARD[type] ?? []));
    if (type !== 'ID') return same(this.#random.pick(ORDINARY_BY_NAME[name] ?? ORDINARY[type] ?? []));
    const [, ids] = Object.entries(this.#ids).find(([kind]) => owner.includes(kind)) ?? [];
    return same(`"${this.#random.pick(ids ?? this.#ids.Place ?? [])[0]}"`);
  }
}
