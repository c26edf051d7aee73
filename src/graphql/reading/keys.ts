import { digitsOf } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import type { Field, Input } from '../api/types.ts';
import type { Effects } from './effects.ts';
import { canCreate, droppedIn, isPatch, type Place } from './place.ts';

/** One value of an id or a key, and what the input has for it. */
interface Key {
  /** The type that it is first given to. */
  type: string;
  name: string;
  /** The first object that has it beside other fields. */
  fuller: Place | undefined;
}

/** The keys of one input. Dgraph replaces an object that has nothing but a key by a fuller one, from anywhere in it. */
export class KeyLedger {
  readonly #schema: Schema;
  readonly #effects: Effects;
  readonly #keys = new Map<Field, Map<unknown, Key>>();
  readonly #bare: { place: Place; key: Key }[] = [];
  /** The bare keys in a `remove`. */
  readonly #unlinked: Key[] = [];

  constructor(schema: Schema, effects: Effects) {
    this.#schema = schema;
    this.#effects = effects;
  }

  /** Returns whether the object is a bare key that may be written, and so is left to `resolve`. */
  note(place: Place, names: string[]): boolean {
    if (names.length === 0) return false;
    const isBare = this.#isBare(place);
    const isOnlyLookedUp = isBare && place.edge !== undefined && !canCreate(place);
    for (const name of names) {
      const key = this.keyOf(place, name);
      if (!isBare) key.fuller ??= place;
      else if (!isOnlyLookedUp) this.#bare.push({ place, key });
      else if (place.verbs.length > 0) this.#unlinked.push(key);
    }
    if (!isBare || isOnlyLookedUp) return false;
    if (this.#schema.type(place.type)?.kind === 'interface') this.#effects.hasKeyOfInterface = true;
    return true;
  }

  /** The members of an interface share its id and keys here, even where each may hold the same value. */
  keyOf({ type, input }: Place, name: string): Key {
    const { origin = type } = this.#schema.field(type, name);
    const field = this.#schema.field(origin, name);
    const value = digitsOf(input[name]) ?? input[name];
    const known = this.#keys.get(field)?.get(value);
    if (known && known.type !== type) this.#effects.mistyped.add(origin);
    if (known) return known;
    const key = { type, name, fuller: undefined };
    if (!this.#keys.get(field)?.set(value, key)) this.#keys.set(field, new Map([[value, key]]));
    return key;
  }

  /** Visits each bare key that can make a node, once the whole input has been read, and those noted on the way. */
  resolve(visit: (bare: Place, fuller: Input | undefined) => void): void {
    const newKeys = new Set(this.#bare.filter(({ place }) => isPatch(place)).map(({ key }) => key));
    for (const key of this.#unlinked)
      if (newKeys.has(key) || (key.fuller && isPatch(key.fuller))) this.#confuse(key);
    const namedBy = new Map<Place, Key>();
    for (const { place: bare, key } of this.#bare) {
      const { fuller } = key;
      if (!fuller) {
        if (!isPatch(bare)) visit(bare, undefined);
        continue;
      }
      // Dgraph would create a node for each of the keys by which the object is named.
      const isNamedTwice = (namedBy.get(fuller) ?? key) !== key;
      namedBy.set(fuller, key);
      if (fuller.type !== bare.type || isPatch(bare) || isPatch(fuller) || isNamedTwice) this.#confuse(key);
      else visit(bare, fuller.input);
    }
  }

  #isBare(place: Place): boolean {
    const { type, input } = place;
    const { idField, defaulted } = this.#schema.lookups(type);
    const dropped = droppedIn(place, this.#schema);
    let sent = 0;
    // A repair takes out a field that has a default, if its variable is missing.
    for (const name in input)
      if (name !== idField && name !== dropped && (input[name] !== undefined || !defaulted.includes(name)))
        sent++;
    return sent === 1;
  }

  #confuse({ type, name }: Key): void {
    this.#effects.confusedKey ??= `${this.#schema.field(type, name).origin ?? type}.${name}`;
  }
}
