import { digitsOf } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import { isAbsent } from '../tree/tree.ts';
import type { Effects } from './effects.ts';
import { canCreate, droppedIn, isPatch, type Place } from './place.ts';

/** A place that has nothing but a key, and the object that Dgraph writes there instead. */
interface Replacement {
  bare: Place;
  fuller?: Input;
}

/**
 * The keys of one input. Dgraph replaces an object that has nothing but a key by a fuller one with that key, from
 * anywhere in the input. An identity is a field and a value, as in `User.name ann`.
 */
export class KeyLedger {
  readonly #schema: Schema;
  readonly #effects: Effects;
  readonly #fuller = new Map<string, Place>();
  readonly #bare: { place: Place; identity: string }[] = [];
  /** The bare keys in a `remove`. */
  readonly #unlinked: string[] = [];
  readonly #namedAs = new Map<string, string>();

  constructor(schema: Schema, effects: Effects) {
    this.#schema = schema;
    this.#effects = effects;
  }

  /** The names of the keys that an object gives. */
  in(type: string, input: Input): string[] {
    const { keys } = this.#schema.lookups(type);
    return keys.size === 0
      ? []
      : Object.keys(input).filter((name) => keys.has(name) && !isAbsent(input[name]));
  }

  /** Returns whether the object is a bare key that may be written, and so is left to `resolve`. */
  note(place: Place, keys: string[]): boolean {
    if (keys.length === 0) return false;
    const isBare = this.#isBare(place);
    const isOnlyLookedUp = isBare && place.edge !== undefined && !canCreate(place);
    for (const name of keys) {
      const identity = this.identityOf(place, name);
      if (!isBare && !this.#fuller.has(identity)) this.#fuller.set(identity, place);
      else if (isBare && !isOnlyLookedUp) this.#bare.push({ place, identity });
      else if (isBare && place.verbs.length > 0) this.#unlinked.push(identity);
    }
    if (!isBare || isOnlyLookedUp) return false;
    if (this.#schema.type(place.type)?.kind === 'interface') this.#effects.hasKeyOfInterface = true;
    return true;
  }

  /** The members of an interface share its id and keys here, even where each may hold the same value. */
  identityOf({ type, input }: Place, name: string): string {
    const { origin = type } = this.#schema.field(type, name);
    const identity = `${origin}.${name} ${digitsOf(input[name]) ?? input[name]}`;
    if (this.#schema.type(origin)?.kind !== 'interface') return identity;
    const first = this.#namedAs.get(identity);
    if (first === undefined) this.#namedAs.set(identity, type);
    else if (first !== type) this.#effects.mistyped.add(origin);
    return identity;
  }

  /** Each bare key that can make a node, once the whole input has been read. It also meets those noted on the way. */
  *resolve(): Generator<Replacement> {
    const newKeys = new Set(this.#bare.filter(({ place }) => isPatch(place)).map(({ identity }) => identity));
    for (const identity of this.#unlinked) {
      const fuller = this.#fuller.get(identity);
      if (newKeys.has(identity) || (fuller && isPatch(fuller))) this.#confuse(identity);
    }
    const namedBy = new Map<Place, string>();
    for (const { place: bare, identity } of this.#bare) {
      const fuller = this.#fuller.get(identity);
      if (!fuller) {
        if (!isPatch(bare)) yield { bare };
        continue;
      }
      // Dgraph would create a node for each of the keys by which the object is named.
      const isNamedTwice = (namedBy.get(fuller) ?? identity) !== identity;
      namedBy.set(fuller, identity);
      if (fuller.type !== bare.type || isPatch(bare) || isPatch(fuller) || isNamedTwice)
        this.#confuse(identity);
      else yield { bare, fuller: fuller.input };
    }
  }

  #isBare(place: Place): boolean {
    const { type, input } = place;
    const ignored = [this.#schema.lookups(type).idField, droppedIn(place, this.#schema)];
    // A repair takes out a field that has a default, if its variable is missing.
    const isSent = (name: string) =>
      !ignored.includes(name) && (input[name] !== undefined || !this.#schema.field(type, name).defaults);
    return Object.keys(input).filter(isSent).length === 1;
  }

  #confuse(identity: string): void {
    this.#effects.confusedKey ??= identity.slice(0, identity.indexOf(' '));
  }
}
