import { isExactNumber, isRecord } from '../../base/json.ts';
import { isAbsent } from '../document/values.ts';
import { entryOf } from '../schema/model.ts';
import { declaredField, type Field, isEdge, memberNamed, type Schema } from '../schema/schema.ts';
import {
  ANY,
  type Edge,
  type Effects,
  EffectsBuilder,
  hasDefault,
  type Input,
  type Nodes,
  type Verb,
} from './effects.ts';

/** An object of the input, and what Dgraph does where it stands. With no verb, it writes nothing there. */
interface Place {
  type: string;
  input: Input;
  verbs: Verb[];
  edge?: Edge;
}

/** Reads the input of a generated write as `rewriteObject` does, in Dgraph's graphql/resolve/mutation_rewriter.go. */
export class InputReader {
  readonly #schema: Schema;
  readonly #found: EffectsBuilder;
  // Dgraph replaces an object that has nothing but a key by a fuller one with that key, from anywhere in the input.
  readonly #fuller = new Map<string, Place>();
  readonly #bare: (Place & { key: string })[] = [];
  readonly #unlinked: string[] = [];
  readonly #namedAs = new Map<string, string>();
  readonly #speltAs = new Map<string, string>();
  readonly #added = new Set<Input>();
  readonly #readAsAny = new Set<string>();

  constructor(schema: Schema) {
    this.#schema = schema;
    this.#found = new EffectsBuilder(schema);
  }

  add(type: string, input: unknown, isUpsert: boolean): void {
    this.#found.nodes(type, 'add');
    if (isUpsert) {
      this.#found.nodes(type, 'update');
      this.#found.defaults(type, 'set');
    }
    for (const item of inputsIn(input)) {
      const keys = this.#keysIn(type, item);
      const mayExist = isUpsert && (keys.length > 0 || item === ANY);
      const place: Place = { type, input: item, verbs: mayExist ? ['add', 'set'] : ['add'] };
      if (mayExist) this.#found.lookup(type, keys);
      if (!this.#noteKeys(place, keys)) this.#create(place, place.verbs, keys);
    }
  }

  update(type: string, input: unknown): void {
    const { inputs } = this.#found.nodes(type, 'update');
    for (const item of inputsIn(input)) {
      inputs.push(item);
      for (const verb of ['set', 'remove'] as const) {
        for (const patch of inputsIn(item === ANY ? ANY : item[verb])) {
          const place = { type, input: patch, verbs: [verb] };
          // Beside a remove, the defaults are set too, by a repair.
          if (patch === ANY || Object.keys(patch).length > 0)
            for (const each of new Set([verb, 'set'] as const)) this.#found.defaults(type, each);
          this.#noteKeys(place, this.#keysIn(type, patch));
          this.#readFields(place);
        }
      }
    }
  }

  delete(type: string): void {
    this.#found.nodes(type, 'delete');
    for (const member of this.#schema.membersOf(type)) {
      for (const { type, inverse, reverse, predicate } of Object.values(
        this.#schema.type(member)?.fields ?? {},
      )) {
        const incoming = predicate?.startsWith('~') ? reverse : inverse;
        if (incoming) this.#found.change(type, incoming, 'remove', 'inverse');
      }
    }
  }

  /** Only now is it known what each bare key stands for. */
  finish(): Effects {
    const confuse = (key: string) => {
      this.#found.effects.confusedKey ??= key.slice(0, key.indexOf(' '));
    };
    const newKeys = new Set(this.#bare.filter(isPatch).map(({ key }) => key));
    for (const key of this.#unlinked) {
      const fuller = this.#fuller.get(key);
      if (newKeys.has(key) || (fuller && isPatch(fuller))) confuse(key);
    }
    const namedBy = new Map<Place, string>();
    // The loop also meets those that it adds.
    for (const bare of this.#bare) {
      const fuller = this.#fuller.get(bare.key);
      // Dgraph would create a node for each of the keys by which the object is named.
      const isNamedTwice = fuller && (namedBy.get(fuller) ?? bare.key) !== bare.key;
      if (fuller) namedBy.set(fuller, bare.key);
      if (fuller && (fuller.type !== bare.type || isPatch(bare) || isPatch(fuller) || isNamedTwice))
        confuse(bare.key);
      else if (fuller && this.#added.has(fuller.input)) this.#noteNew(bare);
      else if (fuller)
        this.#create({ ...bare, input: fuller.input }, ['add'], this.#keysIn(bare.type, fuller.input));
      else if (!isPatch(bare) && !(bare.edge && this.#lacksDemanded(bare))) this.#create(bare, ['add'], []);
    }
    return this.#found.effects;
  }

  /** `verbs` are those for the node's own fields. */
  #create(place: Place, verbs: Verb[], keys: string[]): void {
    if (keys.length > 0) this.#added.add(place.input);
    this.#noteNew(place).inputs.push(place.input);
    // The one key by which an upsert finds its node has that value already.
    this.#readFields({ ...place, verbs }, keys.length === 1 ? keys[0] : undefined);
  }

  #noteNew({ type, edge, verbs }: Place): Nodes {
    if (edge) this.#noteInverse(type, edge, verbs, 'add');
    return this.#found.nodes(type, 'add', edge);
  }

  #readFields(place: Place, unchanged?: string): void {
    const { type: owner, verbs } = place;
    const type = this.#schema.type(owner);
    const input = place.input === ANY ? this.#anyInput(place) : place.input;
    const dropped = this.#droppedIn(place);
    for (const name in input) {
      const value = input[name];
      const field = declaredField(type, name);
      if (!field) this.#readUnknown(owner, name, value);
      if (!field || name === dropped) continue;
      if (field.isKey && type?.kind === 'interface') this.#found.effects.hasKeyOfInterface = true;
      for (const verb of verbs) {
        // A null removes any value, and keeps a default from being written. A missing variable is repaired.
        const hasEffect =
          !isAbsent(value) || verb === 'remove' || (value === null && hasDefault(field, verb));
        if (hasEffect && (name !== unchanged || verb === 'add'))
          this.#found.change(owner, name, verb, 'caller', field).values.push(value);
      }
      if (!isEdge(this.#schema, field)) continue;
      const edge = { owner, name, inverse: field.inverse, reverse: field.reverse };
      for (const item of inputsIn(value)) this.#readNested({ type: field.type, input: item, verbs, edge });
      const back = field.inverse ?? field.reverse;
      if (back && isAbsent(value) && verbs[0] === 'remove')
        this.#found.change(field.type, back, 'remove', 'displacing');
    }
  }

  #readNested(place: Place & { edge: Edge }): void {
    const { type, input, verbs, edge } = place;
    if (this.#schema.type(type)?.kind === 'union') {
      this.#readMember(place);
      return;
    }
    const { idField } = this.#schema.lookups(type);
    const hasId = idField !== undefined && !isAbsent(entryOf(input, idField));
    const keys = this.#keysIn(type, input);
    this.#found.lookup(type, hasId ? [idField] : keys);
    if (hasId) this.#identityOf(place, idField);
    if (verbs.length > 0 && (hasId || keys.length > 0 || input === ANY)) {
      this.#found.nodes(type, 'link', edge).inputs.push(input);
      this.#noteInverse(type, edge, verbs, verbs[0] === 'remove' ? 'remove' : 'set');
    }
    // Beside an id, Dgraph looks at nothing.
    if (hasId || this.#noteKeys(place, keys)) return;
    // It creates a node for a key that it doesn't find, unless a field is missing.
    if (canCreate(place) && (keys.length === 0 || !this.#lacksDemanded(place)))
      this.#create(place, ['add'], keys);
    else this.#readFields({ ...place, verbs: [] });
  }

  #readMember(place: Place & { edge: Edge }): void {
    const { type: union, input, edge } = place;
    this.#found.nodes(union, 'link', edge).inputs.push(input);
    if (input === ANY) for (const type of this.#schema.membersOf(union)) this.#readNested({ ...place, type });
    for (const key in input) {
      const type = memberNamed(this.#schema, union, key, 'Ref');
      if (!type) this.#readUnknown(union, key, input[key]);
      else for (const item of inputsIn(input[key])) this.#readNested({ ...place, type, input: item });
    }
  }

  #readUnknown(owner: string, name: string, value: unknown): void {
    const { effects } = this.#found;
    effects.beyond = 'unknown';
    if (owner) effects.unknownInput ??= name;
    for (const input of inputsIn(value)) {
      this.#found.nodes('', 'link').inputs.push(input);
      this.#readFields({ type: '', input, verbs: [] });
    }
  }

  /** Returns whether the object is a bare key that may be written, and so is left to `finish`. */
  #noteKeys(place: Place, keys: string[]): boolean {
    const { type, input, edge } = place;
    if (keys.length === 0) return false;
    const ignored = [this.#schema.lookups(type).idField, this.#droppedIn(place)];
    // A repair takes out a field that has a default, if its variable is missing.
    const isSent = (name: string) =>
      !ignored.includes(name) && (input[name] !== undefined || !this.#schema.field(type, name).defaults);
    const isBare = Object.keys(input).filter(isSent).length === 1;
    const identities = keys.map((name) => this.#identityOf(place, name));
    if (isBare && edge && !canCreate(place)) {
      if (place.verbs.length > 0) this.#unlinked.push(...identities);
      return false;
    }
    for (const key of identities) {
      if (isBare) this.#bare.push({ ...place, key });
      else if (!this.#fuller.has(key)) this.#fuller.set(key, place);
    }
    if (isBare && this.#schema.type(type)?.kind === 'interface') this.#found.effects.hasKeyOfInterface = true;
    return isBare;
  }

  /** The members of an interface share its id and keys here, even where each may hold the same value. */
  #identityOf({ type, input }: Place, name: string): string {
    const { origin = type, type: scalar } = this.#schema.field(type, name);
    const identity = `${origin}.${name} ${keyText(input[name])}`;
    if (scalar === 'Int64') {
      // Dgraph compares the spelling, and would give 8 and "008" a node each.
      const number = identity.replace(/ \+?(-?)0*(?=\d)/, ' $1');
      if ((this.#speltAs.get(number) ?? identity) !== identity)
        this.#found.effects.confusedKey ??= `${origin}.${name}`;
      this.#speltAs.set(number, identity);
    }
    if (this.#schema.type(origin)?.kind !== 'interface') return identity;
    if ((this.#namedAs.get(identity) ?? type) !== type) this.#found.effects.mistyped.add(origin);
    this.#namedAs.set(identity, type);
    return identity;
  }

  #keysIn(type: string, input: Input): string[] {
    const { keys } = this.#schema.lookups(type);
    return keys.size === 0
      ? []
      : Object.keys(input).filter((name) => keys.has(name) && !isAbsent(input[name]));
  }

  #lacksDemanded({ type, input, edge }: Place): boolean {
    return this.#schema
      .lookups(type)
      .demanded.some((name) => name !== edge?.inverse && isAbsent(entryOf(input, name)));
  }

  /** In a nested object, Dgraph drops the single edge that leads back. */
  #droppedIn({ type, edge }: Place): string | undefined {
    return edge?.inverse && !this.#schema.field(type, edge.inverse).isList ? edge.inverse : undefined;
  }

  /** Every field that an input can have, the first time. A nested interface takes only its keys. */
  #anyInput(place: Place): Input {
    const { type, verbs, edge } = place;
    const key = `${type} ${verbs} ${this.#droppedIn(place)}`;
    if (this.#readAsAny.has(key) || verbs.length === 0) return {};
    this.#readAsAny.add(key);
    const { fields = {}, passwordField = [], kind } = this.#schema.type(type) ?? {};
    const { idField, keys } = this.#schema.lookups(type);
    const isTaken = ([name, { custom, predicate }]: [string, Field]) =>
      name !== idField && !custom && !predicate?.startsWith('~');
    const names = Object.entries(fields)
      .filter(isTaken)
      .map(([name]) => name);
    const taken = kind === 'interface' && edge ? [...keys] : names.concat(passwordField);
    return Object.fromEntries(taken.map((name) => [name, ANY]));
  }

  /** Dgraph keeps the other end of an edge in step, and takes a single edge away from the node that had it. */
  #noteInverse(target: string, { owner, name, inverse, reverse }: Edge, ofEdge: Verb[], verb: Verb): void {
    if (reverse) this.#found.change(target, reverse, verb, 'inverse');
    if (!inverse) return;
    const back = this.#found.change(target, inverse, verb, 'inverse').field;
    if (verb === 'set' && !back.isList) this.#found.change(back.type, name, 'remove', 'displacing');
    if (ofEdge.includes('set') && !this.#schema.field(owner, name).isList)
      this.#found.change(target, inverse, 'remove', 'displacing');
  }
}

const canCreate = ({ verbs: [verb] }: Place) => verb === 'add' || verb === 'set';
const isPatch = ({ edge, verbs }: Place) => !edge && verbs[0] !== 'add';

function keyText(value: unknown): string {
  const text = isExactNumber(value) ? value.rawJSON : typeof value === 'object' ? '' : String(value);
  // Go reads half of a character as U+FFFD.
  return isExactNumber(value) && text === '-0' ? '0' : text.toWellFormed();
}

/** Dgraph takes one item in place of a list. */
function inputsIn(value: unknown): Input[] {
  return Array.isArray(value) ? value.flat(Infinity).filter(isRecord) : isRecord(value) ? [value] : [];
}
