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
import type { Random } from '../random.ts';
import type { Field, Layout, NodeType } from '../schemas/layout.ts';
import { square } from '../seed.ts';
import { type Dump, nodesOf, valuesAt } from '../stored/dump.ts';
import { chooseFields, isIdentifying, type Role, roleOfNested } from './node-inputs.ts';
import { AWKWARD, KEYS, ORDINARY, ORDINARY_BY_NAME } from './scalars.ts';

/** One value in both spellings. */
interface Value {
  literal: string;
  json: string;
}

/** Where a value stands. */
interface Place {
  name: string;
  /** The type and the field that the value is for or is compared with. */
  owner?: NodeType;
  field?: Field;
  /** That of the nearest node's input. Absent in a filter. */
  role?: Role;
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

const NODE_INPUT = /^(?:Add(\w+)Input|Update(\w+)Input|(\w+)(?:Patch|Ref|Filter))$/;
const PLAIN_VALUE = /^("[a-z][\w ]{0,30}"|"202[0-4][\w:+-]+"|[\d.]{1,16}|true|false)$/;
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
  /** The predicates whose default Dgraph would lose, and the gateway may therefore keep. */
  readonly repairable = new Set<string>();
  readonly random: Random;
  readonly layout: Layout;
  readonly stored: Dump;
  /** Whether the write is made of many nested objects with very few key values between them. */
  readonly isTangled: boolean;
  readonly #isWrite: boolean;
  readonly #slipRate: number;
  readonly #boldness: number;
  readonly #keysWritten: { type: string; name: string; json: string }[] = [];

  constructor(random: Random, layout: Layout, stored: Dump, isWrite: boolean) {
    this.#isWrite = isWrite;
    this.random = random;
    this.layout = layout;
    this.stored = stored;
    // One slip among good values gets further into Dgraph than many do.
    this.#slipRate = random.pick([0, 0, 0.03, 0.1, 0.1, 0.3]);
    this.#boldness = random.pick([0, 0, 0.15, 0.4]);
    this.isTangled = isWrite && random.chance(0.25);
  }

  /** `owner` is the type that the argument's field returns. */
  argument(type: GraphQLInputType, name: string, ownerName: string): string {
    const owner = this.layout.types.get(ownerName);
    const field = name === 'filter' ? undefined : owner?.fields.get(name);
    // Dgraph looks a node up by a number only when that is written in the document, or is a default.
    const isConstant = field?.uniqueIn !== undefined && field.type !== 'String';
    return this.#value(type, { name, owner, field, depth: 0, isConstant }).literal;
  }

  /** Whether to put in an awkward value. */
  slips(weight = 1): boolean {
    return this.#strays(this.#slipRate * weight * (this.#isWrite ? 0.4 : 1));
  }

  /** Whether to give a write an unwise shape. That gets furthest among sound values, so it has a rate of its own. */
  dares(weight = 1): boolean {
    return this.#strays(this.#boldness * weight);
  }

  #strays(probability: number): boolean {
    const doesStray = this.random.chance(probability);
    if (doesStray) this.isOrdinary = false;
    return doesStray;
  }

  /** Puts a value into a variable, given or as its default. */
  variable(type: string, { literal, json }: Value): string {
    const name = `v${this.variables.size}`;
    const plainDefinition = `$${name}: ${type}`;
    const variable: Variable = { definition: plainDefinition, plainDefinition, json, plainJson: json };
    if (json !== 'null' && this.random.chance(0.3)) {
      variable.definition = `$${name}: ${this.random.chance(0.7) ? type.replace(/!$/, '') : type} = ${literal}`;
      if (this.random.chance(0.7)) variable.json = undefined;
    } else if (this.slips(0.3)) {
      variable.json = variable.plainJson = undefined;
    }
    this.variables.set(name, variable);
    return `$${name}`;
  }

  #value(type: GraphQLInputType, place: Place): Value {
    if (!place.isConstant && this.random.chance(place.depth === 0 ? 0.35 : 0.1))
      return same(this.variable(String(type), this.#value(type, { ...place, isConstant: true })));
    if (this.slips(isNonNullType(type) ? 0.03 : 0.3)) return same('null');

    const nullable = getNullableType(type);
    if (isListType(nullable)) return this.#list(nullable.ofType, place);
    if (isInputObjectType(nullable)) return this.#object(nullable, place);
    return isEnumType(nullable) ? this.#enum(nullable) : this.#scalar(String(nullable), place);
  }

  #list(itemType: GraphQLInputType, place: Place): Value {
    const inner = { ...place, depth: place.depth + 1 };
    const isVector = place.name === 'vector' || place.field?.isVector;
    // A variable can't stand for a list of itself.
    const single = () => this.#value(itemType, { ...inner, isConstant: true });
    if (this.slips()) {
      const item = single();
      return this.random.pick([
        listOf([]),
        listOf([]),
        item,
        listOf([item, item]),
        listOf([item, item, item]),
      ]);
    }
    if (!isVector && this.random.chance(0.15)) return single();
    const isCrowded =
      this.isTangled && place.field !== undefined && place.role !== undefined && place.depth < 4;
    const length = isVector ? 3 : isCrowded ? 2 + this.random.below(3) : 1 + this.random.below(2);
    return listOf(Array.from({ length }, () => this.#value(itemType, inner)));
  }

  #object(type: GraphQLInputObjectType, place: Place): Value {
    if (type.name === 'PointListRef') return this.#ring(type, place);
    const owner = this.layout.types.get(NODE_INPUT.exec(type.name)?.slice(1).find(Boolean) ?? '');
    if (owner && !/Filter$|^Update/.test(type.name)) return this.#node(type, owner, place);

    const all = Object.values(type.getFields());
    const optional = all.filter(
      (field) =>
        !isNonNullType(field.type) &&
        (place.depth < MAX_DEPTH || !RECURSIVE.test(getNamedType(field.type).name) || all.length < 4),
    );
    // Given two operators in a variable, Dgraph picks one at random, and no second run would agree.
    const wanted = this.slips(0.5) ? 0 : owner ? 1 + this.random.below(2) : 1;
    const isFilter = owner && type.name.endsWith('Filter');
    const chosen = place.depth > MAX_DEPTH * 4 ? [] : this.random.some(optional, wanted);
    // Most writes should find a node, and only one if they are to change a key.
    const finders = all.filter(({ name }) => {
      const field = isFilter ? owner.fields.get(name) : undefined;
      return field ? isIdentifying(field) : name === 'eq' || name === 'has';
    });
    if (this.#isWrite && wanted > 0 && finders.length > 0 && this.random.chance(0.8))
      chosen.splice(0, chosen.length, this.random.pick(finders));
    if (this.#isWrite && type.name.startsWith('Update') && wanted > 0 && this.random.chance(0.5))
      chosen.push(...all.filter(({ name }) => name === 'set'));
    if (type.name.endsWith('Order') && place.depth < 2 && this.random.chance(0.5))
      chosen.push(...all.filter(({ name }) => name === 'then'));
    const isIncluded = (field: GraphQLInputField) => {
      // The schema allows it, and a careful client knows better.
      const isUnwise = field.name === 'between' && isEnumType(field.type);
      return (isNonNullType(field.type) || chosen.includes(field)) && (!isUnwise || this.slips(3));
    };
    const inner = (name: string): Place => ({
      ...place,
      ...(owner && { owner, field: isFilter ? owner.fields.get(name) : undefined }),
      name,
      depth: place.depth + 1,
    });
    return objectOf(all.filter(isIncluded).map(({ name, type }) => [name, this.#value(type, inner(name))]));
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
      ? roleOfNested(this, nodePlace, place.role)
      : isPatch
        ? (place.name as Role)
        : 'add';
    // Required edges can form a circle.
    if (place.depth > MAX_DEPTH * 3) {
      this.isOrdinary = false;
      return objectOf([]);
    }

    const chosen = chooseFields(this, nodePlace, role);
    this.#noteDefaults(owner, role, isNested && place.role !== 'remove');
    if (this.isTangled || (role === 'link' && !chosen.some(isIdentifying))) this.isOrdinary = false;
    return objectOf(
      nodePlace.offered.flatMap((field): [string, Value][] => {
        const { name, type } = inputs[field.name] as GraphQLInputField;
        const hasDefault = Boolean(field.defaults.add ?? field.defaults.update);
        if (hasDefault && !place.isConstant && !isNonNullType(type) && this.random.chance(0.08))
          return [[name, this.#noteIfMissing(this.#missingVariable(String(type)), field, role)]];
        if (!chosen.includes(field) && !(isNonNullType(type) && !this.slips(0.1))) return [];
        if (!isNonNullType(type) && this.dares(0.15))
          return [[name, this.#noteIfMissing(this.#nothing(type, place), field, role)]];
        const inner = { name, owner, field, role, depth: place.depth + 1, isConstant: place.isConstant };
        return [[name, this.#noteIfMissing(this.#value(type, inner), field, role)]];
      }),
    );
  }

  /** Dgraph deletes the default for an update in a `remove`, and lets it excuse a nested node from a required field. */
  #noteDefaults({ fields }: NodeType, role: Role, mayBeNestedAdd: boolean): void {
    for (const field of fields.values()) {
      const { predicate = '', type, isRequired, defaults } = field;
      if (!defaults.update) continue;
      if (mayBeNestedAdd && isRequired && !defaults.add) this.repairable.add(predicate);
      if (role !== 'remove') continue;
      this.repairable.add(predicate);
      // No other value can be named in its place, so the gateway has to refuse when it is true.
      if (isRequired && type === 'Boolean') this.isOrdinary = false;
    }
  }

  #nothing(type: GraphQLInputType, { isConstant }: Place): Value {
    return isConstant || this.random.chance(0.5) ? same('null') : this.#missingVariable(String(type));
  }

  #missingVariable(type: string): Value {
    const name = `v${this.variables.size}`;
    this.variables.set(name, { definition: `$${name}: ${type}`, plainDefinition: `$${name}: ${type}` });
    return same(`$${name}`);
  }

  #noteIfMissing(value: Value, field: Field, role: Role): Value {
    const variable = value.literal.startsWith('$') ? this.variables.get(value.literal.slice(1)) : undefined;
    if (!variable || variable.plainJson !== undefined) return value;
    if (field.defaults.add ?? field.defaults.update) this.repairable.add(field.predicate ?? '');
    if (role === 'remove' || (role === 'add' && !field.defaults.add)) this.isOrdinary = false;
    return value;
  }

  #ring(type: GraphQLInputObjectType, place: Place): Value {
    const corners = square(this.random.below(3), 1 + this.random.below(3)).coordinates[0]?.points ?? [];
    const point = (longitude: unknown, latitude: unknown) =>
      objectOf([
        ['longitude', same(String(longitude))],
        ['latitude', same(String(latitude))],
      ]);
    const points = corners.map(({ longitude, latitude }) => point(longitude, latitude));
    if (!this.slips(2)) return objectOf([['points', listOf(points)]]);

    const odd = point(this.random.pick(AWKWARD.Float ?? []), this.random.pick(AWKWARD.Float ?? []));
    const spoilt = this.random.pick([
      () => listOf(points.slice(0, this.random.below(5))),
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
    const { name } = this.random.pick(type.getValues());
    const spelling = this.slips(0.3) ? this.random.pick([name.toLowerCase(), name.toUpperCase()]) : name;
    return { literal: spelling, json: `"${spelling}"` };
  }

  #scalar(type: string, place: Place): Value {
    const { name, owner, field, role } = place;
    if (this.slips(name === 'first' || name === 'offset' || name === 'topK' ? 3 : role ? 0.3 : 1))
      return same(this.random.pick(AWKWARD[type] ?? []));
    const nodes = owner ? nodesOf(this.stored, owner) : [];
    if (type === 'ID' && field?.isUid !== false) return same(`"${this.random.pick(nodes) ?? '0x1'}"`);

    const stored = nodes
      .flatMap((uid) => valuesAt(this.stored, uid, field?.cell))
      .filter((json) => PLAIN_VALUE.test(json) && field?.type === type);
    if (role && field?.uniqueIn) return same(this.#key(field, role, stored));
    const isSought =
      stored.length > 0 && role !== 'add' && role !== 'set' && this.random.chance(this.#isWrite ? 0.85 : 0.5);
    const ordinary = ORDINARY[field?.type === 'Password' ? field.type : type] ?? [];
    return same(this.random.pick(ORDINARY_BY_NAME.get(name) ?? (isSought ? stored : ordinary)));
  }

  /** One value in several places of a write is what Dgraph's bookkeeping of keys gets wrong. */
  #key({ type, name }: Field, role: Role, stored: string[]): string {
    const isAlike = (key: { type: string; name: string }) =>
      (this.isTangled ? key.name === name : true) && key.type === type;
    const written = this.#keysWritten.filter(isAlike).map(({ json }) => json);
    const isSought =
      stored.length > 0 &&
      this.random.chance(role === 'add' || role === 'set' || this.isTangled ? 0.15 : 0.75);
    const isRepeated = written.length > 0 && (this.isTangled ? this.random.chance(0.6) : this.dares());
    const free = (KEYS[type] ?? []).filter((json) => !stored.includes(json));
    const json = this.random.pick(isRepeated ? written : isSought || free.length === 0 ? stored : free);
    const bare = (text: string) => text.replaceAll('"', '');
    if (this.#keysWritten.some((key) => bare(key.json) === bare(json))) this.isOrdinary = false;
    this.#keysWritten.push({ type, name, json });
    // Dgraph tells keys apart by their spelling.
    return isRepeated && type === 'Int64' && this.random.chance(0.3) ? `"0${bare(json)}"` : json;
  }
}
