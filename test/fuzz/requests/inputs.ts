import {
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
import { membersOf, type NodeType } from '../schemas/layout.ts';
import { square } from '../seed.ts';
import type { Draft } from './draft.ts';
import { Leaves } from './leaves.ts';
import { chooseFields, isIdentifying, type Role, roleOfNested } from './node-inputs.ts';
import { AWKWARD } from './scalars.ts';
import { listOf, objectOf, type Place, same, type Value } from './values.ts';

const NODE_INPUT = /^(?:Add(\w+)Input|Update(\w+)Input|(\w+)(?:Patch|Ref|Filter))$/;
const RECURSIVE = /Filter$|Ref$|Order$/;
const MAX_DEPTH = 3;

/** Makes the arguments of one request from their types. */
export class Inputs {
  readonly #draft: Draft;
  readonly #leaves: Leaves;

  constructor(draft: Draft) {
    this.#draft = draft;
    this.#leaves = new Leaves(draft);
  }

  /** `ownerName` is the type that the argument's field returns. */
  argument(type: GraphQLInputType, name: string, ownerName: string): string {
    const owner = this.#draft.layout.types.get(ownerName);
    const field = name === 'filter' ? undefined : owner?.fields.get(name);
    // Dgraph looks a node up by a number only when that is written in the document, or is a default.
    const isConstant = field?.uniqueIn !== undefined && field.type !== 'String';
    return this.#value(type, { name, owner, field, depth: 0, isConstant }).literal;
  }

  #value(type: GraphQLInputType, place: Place): Value {
    if (!place.isConstant && this.#draft.random.chance(place.depth === 0 ? 0.35 : 0.1))
      return same(this.#draft.variable(String(type), this.#value(type, { ...place, isConstant: true })));
    if (this.#draft.slips(isNonNullType(type) ? 0.03 : 0.3)) return same('null');

    const nullable = getNullableType(type);
    if (isListType(nullable)) return this.#list(nullable.ofType, place);
    if (isInputObjectType(nullable)) return this.#object(nullable, place);
    return isEnumType(nullable) ? this.#leaves.enum(nullable) : this.#leaves.scalar(String(nullable), place);
  }

  #list(itemType: GraphQLInputType, place: Place): Value {
    const inner = { ...place, depth: place.depth + 1 };
    const isVector = place.name === 'vector' || place.field?.isVector;
    // A variable can't stand for a list of itself.
    const single = () => this.#value(itemType, { ...inner, isConstant: true });
    if (this.#draft.slips()) {
      const item = single();
      return this.#draft.random.pick([
        listOf([]),
        listOf([]),
        item,
        listOf([item, item]),
        listOf([item, item, item]),
      ]);
    }
    if (!isVector && this.#draft.random.chance(0.15)) return single();
    const isCrowded =
      this.#draft.isTangled && place.field !== undefined && place.role !== undefined && place.depth < 4;
    const length = isVector
      ? 3
      : isCrowded
        ? 2 + this.#draft.random.below(3)
        : 1 + this.#draft.random.below(2);
    return listOf(Array.from({ length }, () => this.#value(itemType, inner)));
  }

  #object(type: GraphQLInputObjectType, place: Place): Value {
    if (type.name === 'PointListRef') return this.#ring(type, place);
    const owner = this.#draft.layout.types.get(NODE_INPUT.exec(type.name)?.slice(1).find(Boolean) ?? '');
    if (owner && !/Filter$|^Update/.test(type.name)) return this.#node(type, owner, place);

    const all = Object.values(type.getFields());
    const optional = all.filter(
      (field) =>
        !isNonNullType(field.type) &&
        (place.depth < MAX_DEPTH || !RECURSIVE.test(getNamedType(field.type).name) || all.length < 4),
    );
    const wanted = this.#draft.slips(0.5) ? 0 : owner ? 1 + this.#draft.random.below(2) : 1;
    const isFilter = owner && type.name.endsWith('Filter');
    const chosen = place.depth > MAX_DEPTH * 4 ? [] : this.#draft.random.some(optional, wanted);
    // Most writes should find a node, and only one if they are to change a key.
    const finders = all.filter(({ name }) => {
      const field = isFilter ? owner.fields.get(name) : undefined;
      return field ? isIdentifying(field) : name === 'eq' || name === 'has';
    });
    if (this.#draft.isWrite && wanted > 0 && finders.length > 0 && this.#draft.random.chance(0.8))
      chosen.splice(0, chosen.length, this.#draft.random.pick(finders));
    if (this.#draft.isWrite && type.name.startsWith('Update') && wanted > 0 && this.#draft.random.chance(0.5))
      chosen.push(...all.filter(({ name }) => name === 'set'));
    if (type.name.endsWith('Order') && place.depth < 2 && this.#draft.random.chance(0.5))
      chosen.push(...all.filter(({ name }) => name === 'then'));
    const isOperators = !owner && type.name.endsWith('Filter') && place.name === place.field?.name;
    const nulls = isOperators && chosen.length > 0 ? this.#addOperators(optional, chosen) : [];
    const isIncluded = (field: GraphQLInputField) => {
      // The schema allows it, and a careful client knows better.
      const isUnwise = field.name === 'between' && isEnumType(field.type);
      return (isNonNullType(field.type) || chosen.includes(field)) && (!isUnwise || this.#draft.slips(3));
    };
    const inner = (name: string): Place => ({
      ...place,
      ...(owner && { owner, field: isFilter ? owner.fields.get(name) : undefined }),
      name,
      depth: place.depth + 1,
    });
    return objectOf(
      all.flatMap((field): [string, Value][] => {
        if (nulls.includes(field)) return [[field.name, same('null')]];
        return isIncluded(field) ? [[field.name, this.#value(field.type, inner(field.name))]] : [];
      }),
    );
  }

  /** Now and then adds a second operator to `chosen`. Returns those to give as null, as typed clients do. */
  #addOperators(operators: GraphQLInputField[], chosen: GraphQLInputField[]): GraphQLInputField[] {
    const { random } = this.#draft;
    if (operators.length < 2 || !random.chance(0.2)) return [];
    this.#draft.hasSeveralOperators = true;
    if (this.#draft.slips(2)) return operators;
    if (random.chance(0.6)) chosen.push(random.pick(operators));
    const others = operators.filter((operator) => !chosen.includes(operator));
    return random.pick([[], others, random.some(others, 1)]);
  }

  /** The input of an add, a `set`, a `remove` or a nested object. */
  #node(type: GraphQLInputObjectType, owner: NodeType, place: Place): Value {
    const inputs = type.getFields();
    const nodePlace = {
      type: owner,
      offered: Object.keys(inputs).flatMap((name) => owner.fields.get(name) ?? []),
      under: place.field,
      isDeep: place.depth > MAX_DEPTH + 1,
    };
    const isNested = type.name.endsWith('Ref');
    const isPatch = type.name.endsWith('Patch');
    const role = isNested
      ? roleOfNested(this.#draft, nodePlace, place.role)
      : isPatch
        ? (place.name as Role)
        : 'add';
    // Required edges can form a circle.
    if (place.depth > MAX_DEPTH * 3) {
      this.#draft.isOrdinary = false;
      return objectOf([]);
    }

    const chosen = chooseFields(this.#draft, nodePlace, role);
    this.#draft.noteDefaults(owner, role, isNested && place.role !== 'remove');
    if (role === 'set' && chosen.some(isIdentifying))
      this.#draft.setsGuardedKey ||= membersOf(this.#draft.layout, owner.name).some(
        ({ hasUpdateRule }) => hasUpdateRule,
      );
    if (this.#draft.isTangled || (role === 'link' && !chosen.some(isIdentifying)))
      this.#draft.isOrdinary = false;
    return objectOf(
      nodePlace.offered.flatMap((field): [string, Value][] => {
        const { name, type } = inputs[field.name] as GraphQLInputField;
        const hasDefault = Boolean(field.defaults.add ?? field.defaults.update);
        if (hasDefault && !place.isConstant && !isNonNullType(type) && this.#draft.random.chance(0.08))
          return [[name, this.#draft.noteIfMissing(this.#draft.missingVariable(String(type)), field, role)]];
        if (!chosen.includes(field) && !(isNonNullType(type) && !this.#draft.slips(0.1))) return [];
        if (!isNonNullType(type) && this.#draft.dares(0.15))
          return [[name, this.#draft.noteIfMissing(this.#draft.nothing(type, place), field, role)]];
        const inner = { name, owner, field, role, depth: place.depth + 1, isConstant: place.isConstant };
        return [[name, this.#draft.noteIfMissing(this.#value(type, inner), field, role)]];
      }),
    );
  }

  #ring(type: GraphQLInputObjectType, place: Place): Value {
    const corners =
      square(this.#draft.random.below(3), 1 + this.#draft.random.below(3)).coordinates[0]?.points ?? [];
    const point = (longitude: unknown, latitude: unknown) =>
      objectOf([
        ['longitude', same(String(longitude))],
        ['latitude', same(String(latitude))],
      ]);
    const points = corners.map(({ longitude, latitude }) => point(longitude, latitude));
    if (!this.#draft.slips(2)) return objectOf([['points', listOf(points)]]);

    const odd = point(
      this.#draft.random.pick(AWKWARD.Float ?? []),
      this.#draft.random.pick(AWKWARD.Float ?? []),
    );
    const spoilt = this.#draft.random.pick([
      () => listOf(points.slice(0, this.#draft.random.below(5))),
      () => listOf(points.toReversed()),
      () => listOf(points.map(() => points[0] as Value)),
      () => listOf([0, 2, 1, 3, 0].map((index) => points[index] as Value)),
      () => listOf(points.with(2, odd)),
      () => listOf(points.with(0, odd).with(4, odd)),
      () => this.#value(type.getFields().points?.type as GraphQLInputType, place),
    ]);
    return objectOf([['points', spoilt()]]);
  }
}
