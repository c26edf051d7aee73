import type { GraphQLEnumType } from 'graphql';
import type { Field, NodeType } from '../schemas/layout.ts';
import { nodesOf, valuesAt } from '../stored/dump.ts';
import type { Draft } from './draft.ts';
import type { Role } from './node-inputs.ts';
import { AWKWARD, KEYS, ORDINARY, ORDINARY_BY_NAME } from './scalars.ts';
import { type Place, same, type Value } from './values.ts';

const PLAIN_VALUE = /^("[a-z][\w ]{0,30}"|"202[0-4][\w:+-]+"|[\d.]{1,16}|true|false)$/;

/** Picks the scalars and enum values of one request, often from what is stored. */
export class Leaves {
  readonly #draft: Draft;
  readonly #keysWritten: { type: string; name: string; json: string }[] = [];
  readonly #linkedAs = new Map<string, NodeType | undefined>();

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  enum(type: GraphQLEnumType): Value {
    const { name } = this.#draft.random.pick(type.getValues());
    const spelling = this.#draft.slips(0.3)
      ? this.#draft.random.pick([name.toLowerCase(), name.toUpperCase()])
      : name;
    return { literal: spelling, json: `"${spelling}"` };
  }

  scalar(type: string, place: Place): Value {
    const { name, owner, field, role } = place;
    if (this.#draft.slips(name === 'first' || name === 'offset' || name === 'topK' ? 3 : role ? 0.3 : 1))
      return same(this.#draft.random.pick(AWKWARD[type] ?? []));
    const nodes = owner ? nodesOf(this.#draft.stored, owner) : [];
    if (type === 'ID' && field?.isUid !== false) {
      const uid = this.#draft.random.pick(nodes) ?? '0x1';
      this.#noteNamed(uid, place);
      return same(`"${uid}"`);
    }

    const stored = nodes
      .flatMap((uid) => valuesAt(this.#draft.stored, uid, field?.cell))
      .filter((json) => PLAIN_VALUE.test(json) && field?.type === type);
    if (role && field?.uniqueIn) {
      const json = this.#key(field, role, stored);
      this.#noteNamed(`${name} ${json.replace(/^"0?|"$/g, '')}`, place);
      return same(json);
    }
    const isSought =
      stored.length > 0 &&
      role !== 'add' &&
      role !== 'set' &&
      this.#draft.random.chance(this.#draft.isWrite ? 0.85 : 0.5);
    const ordinary = ORDINARY[field?.type === 'Password' ? field.type : type] ?? [];
    return same(this.#draft.random.pick(ORDINARY_BY_NAME.get(name) ?? (isSought ? stored : ordinary)));
  }

  /** Dgraph checks the type behind an id or a key only where it first meets it. */
  #noteNamed(identity: string, { owner, role }: Place): void {
    if (!role) return;
    if ((this.#linkedAs.get(identity) ?? owner) !== owner) this.#draft.namesNodeUnderTwoTypes = true;
    this.#linkedAs.set(identity, owner);
  }

  /** One value in several places of a write is what Dgraph's bookkeeping of keys gets wrong. */
  #key({ type, name }: Field, role: Role, stored: string[]): string {
    const isAlike = (key: { type: string; name: string }) =>
      key.type === type && (key.name === name || !this.#draft.isTangled);
    const written = this.#keysWritten.filter(isAlike).map(({ json }) => json);
    const isSought =
      stored.length > 0 &&
      this.#draft.random.chance(role === 'add' || role === 'set' || this.#draft.isTangled ? 0.15 : 0.75);
    const isRepeated =
      written.length > 0 && (this.#draft.isTangled ? this.#draft.random.chance(0.6) : this.#draft.dares());
    const free = (KEYS[type] ?? []).filter((json) => !stored.includes(json));
    const json = this.#draft.random.pick(
      isRepeated ? written : isSought || free.length === 0 ? stored : free,
    );
    const bare = (text: string) => text.replaceAll('"', '');
    if (this.#keysWritten.some((key) => bare(key.json) === bare(json))) this.#draft.isOrdinary = false;
    this.#keysWritten.push({ type, name, json });
    // Dgraph tells keys apart by their spelling.
    return isRepeated && type === 'Int64' && this.#draft.random.chance(0.3) ? `"0${bare(json)}"` : json;
  }
}
