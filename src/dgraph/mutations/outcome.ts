import { TYPE_PREDICATE } from '../../graphql/reading/predicates.ts';
import type { Draft, Quad } from './draft.ts';
import type { Stored } from './lookup.ts';
import type { Storage, StoredField } from './storage.ts';

const placeOf = ({ subject, key }: Quad) => `${subject} ${key}`;
const linkOf = (quad: Quad) => `${placeOf(quad)} ${quad.target ?? quad.literal?.text ?? ''}`;

/** What the nodes that a mutation touches will be like after it. */
export class Outcome {
  readonly draft: Draft;
  readonly stored: Stored;
  readonly storage: Storage;
  readonly #setByPlace: Map<string, Quad[]>;
  readonly #setLinks: Set<string>;
  readonly #deletedLinks: Set<string>;
  readonly #types = new Map<string, Set<string>>();

  constructor(draft: Draft, stored: Stored, storage: Storage) {
    this.draft = draft;
    this.stored = stored;
    this.storage = storage;
    this.#setByPlace = Map.groupBy(draft.set, placeOf);
    this.#setLinks = new Set(draft.set.map(linkOf));
    this.#deletedLinks = new Set(draft.delete.map(linkOf));
  }

  given(node: string, key: string): Quad[] {
    return this.#setByPlace.get(`${node} ${key}`) ?? [];
  }

  /** `object` is a node, or the text of a value. */
  sets(node: string, key: string, object: string): boolean {
    return this.#setLinks.has(`${node} ${key} ${object}`);
  }

  deletes(node: string, key: string, object: string): boolean {
    const isNamed = (end: string) => this.#deletedLinks.has(`${node} ${key} ${end}`);
    return this.draft.erased.has(node) || isNamed(object) || isNamed('');
  }

  /** Whether the node won't have this value or edge, if it has it now. */
  takesAway(node: string, { key, isList }: StoredField, object: string): boolean {
    const isReplaced = !isList && this.given(node, key).length > 0;
    return !this.sets(node, key, object) && (isReplaced || this.deletes(node, key, object));
  }

  /** Its values of `dgraph.type`. */
  storedNames(node: string): Set<string> {
    let names = this.#types.get(node);
    if (names) return names;
    const kept = this.stored.types.get(node)?.filter((name) => !this.deletes(node, TYPE_PREDICATE, name));
    const gained = this.given(node, TYPE_PREDICATE).map(({ literal }) => literal?.text ?? '');
    names = new Set([...(kept ?? []), ...gained]);
    this.#types.set(node, names);
    return names;
  }

  typesAfter(node: string): string[] {
    return this.#objectTypes(this.storedNames(node));
  }

  typesBefore(node: string): string[] {
    return this.#objectTypes(this.stored.types.get(node) ?? []);
  }

  /** The object types of all the nodes that it changes. */
  typesWritten(): Set<string> {
    const { set, delete: remove, erased } = this.draft;
    const nodes = new Set([...erased, ...[...set, ...remove].map(({ subject }) => subject)]);
    return new Set([...nodes].flatMap((node) => [...this.typesBefore(node), ...this.typesAfter(node)]));
  }

  #objectTypes(storedNames: Iterable<string>): string[] {
    return this.storage.typesNamed(storedNames).filter((type) => this.storage.isObject(type));
  }
}
