import { isEmptyList, isRecord } from '../../base/json.ts';
import { keysIn } from '../api/lookups.ts';
import { declaredField, memberNamed, type Schema } from '../api/schema.ts';
import type { Input } from '../api/types.ts';
import { entryOf } from '../schema/model.ts';
import { ANY, HARMLESS, isAbsent, itemsOf } from '../tree/tree.ts';
import { type Edge, type Effects, EffectsBuilder, hasDefault, type Nodes, type Verb } from './effects.ts';
import { KeyLedger } from './keys.ts';
import { canCreate, droppedIn, type Place } from './place.ts';

const ADD: Verb[] = ['add'];

/** Reads the input of a generated write as `rewriteObject` does, in Dgraph's graphql/resolve/mutation_rewriter.go. */
export class InputReader {
  readonly #schema: Schema;
  readonly #found: EffectsBuilder;
  readonly #keys: KeyLedger;
  readonly #added = new Set<Input>();
  readonly #readAsAny = new Set<string>();

  constructor(schema: Schema) {
    this.#schema = schema;
    this.#found = new EffectsBuilder(schema);
    this.#keys = new KeyLedger(schema, this.#found.effects);
  }

  add(type: string, input: unknown, isUpsert: boolean): void {
    this.#found.nodes(type, 'add');
    if (isUpsert) {
      this.#found.nodes(type, 'update');
      this.#found.defaults(type, 'set');
    }
    for (const item of inputsIn(input)) {
      const keys = keysIn(this.#schema.lookups(type), item);
      const mayExist = isUpsert && (keys.length > 0 || item === ANY);
      const place: Place = { type, input: item, verbs: mayExist ? ['add', 'set'] : ADD };
      if (mayExist) for (const name of keys) this.#found.lookup(type, name);
      if (!this.#keys.note(place, keys)) this.#create(place, place.verbs, keys);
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
          this.#keys.note(place, keysIn(this.#schema.lookups(type), patch));
          this.#readFields(place, place.verbs);
        }
      }
    }
  }

  delete(type: string): void {
    this.#found.nodes(type, 'delete');
    for (const member of this.#schema.membersOf(type)) {
      const fields = Object.values(this.#schema.type(member)?.fields ?? {});
      for (const { type, inverse, reverse, predicate } of fields) {
        const incoming = predicate?.startsWith('~') ? reverse : inverse;
        if (incoming) this.#found.change(type, incoming, 'remove', 'inverse');
      }
    }
  }

  /** Only now is it known what each bare key stands for. */
  finish(): Effects {
    this.#keys.resolve((bare, fuller) => {
      if (fuller && this.#added.has(fuller)) this.#noteNew(bare);
      else if (fuller)
        this.#create({ ...bare, input: fuller }, ADD, keysIn(this.#schema.lookups(bare.type), fuller));
      else if (!(bare.edge && this.#lacksDemanded(bare))) this.#create(bare, ADD, []);
    });
    return this.#found.effects;
  }

  /** `verbs` are those for the node's own fields. */
  #create(place: Place, verbs: Verb[], keys: string[], nodes = this.#noteNew(place)): Nodes {
    if (keys.length > 0) this.#added.add(place.input);
    nodes.inputs.push(place.input);
    // The one key by which an upsert finds its node has that value already.
    this.#readFields(place, verbs, keys.length === 1 ? keys[0] : undefined);
    return nodes;
  }

  #noteNew({ type, edge, verbs }: Place): Nodes {
    if (edge) this.#noteInverse(type, edge, verbs, 'add');
    return this.#found.nodes(type, 'add', edge);
  }

  #readFields(place: Place, verbs: Verb[], unchanged?: string): void {
    const owner = place.type;
    const input = place.input === ANY ? this.#anyInput({ ...place, verbs }) : place.input;
    const dropped = droppedIn(place, this.#schema);
    for (const name in input) {
      const type = this.#schema.type(owner);
      const value = input[name];
      const field = declaredField(type, name);
      if (!field) this.#noteUnknown(owner, name);
      if (!field || name === dropped) continue;
      const leadsToNodes = this.#schema.isEdge(field);
      if (leadsToNodes && itemsOf(value)[0] === HARMLESS) continue;
      if (field.isKey && type?.kind === 'interface') this.#found.effects.hasKeyOfInterface = true;
      for (const verb of verbs) {
        // A null removes any value, and keeps a default from being written. A missing variable is repaired.
        const hasEffect = isAbsent(value)
          ? verb === 'remove' || (value === null && hasDefault(field, verb))
          : !isEmptyList(value) || field.isEmbedding;
        if (hasEffect && (name !== unchanged || verb === 'add'))
          this.#found.change(owner, name, verb, 'caller', field).values.push(value);
      }
      if (!leadsToNodes) continue;
      const edge = { owner, name, inverse: field.inverse, reverse: field.reverse };
      this.#readNested(field.type, inputsIn(value), verbs, edge);
      const back = field.inverse ?? field.reverse;
      if (back && isAbsent(value) && verbs[0] === 'remove')
        this.#found.change(field.type, back, 'remove', 'displacing');
    }
  }

  /** A list can have a million objects, so what holds for all of them is noted once. */
  #readNested(type: string, inputs: Input[], verbs: Verb[], edge: Edge): void {
    if (this.#schema.type(type)?.kind === 'union') {
      for (const input of inputs) this.#readMember(type, input, verbs, edge);
      return;
    }
    const lookups = this.#schema.lookups(type);
    const { idField = '' } = lookups;
    let linked: Nodes | undefined;
    let created: Nodes | undefined;
    for (const input of inputs) {
      const place = { type, input, verbs, edge };
      const hasId = !isAbsent(entryOf(input, idField));
      const keys = hasId ? [idField] : keysIn(lookups, input);
      for (const name of keys) this.#found.lookup(type, name);
      if (verbs.length > 0 && (keys.length > 0 || input === ANY)) {
        if (!linked) this.#noteInverse(type, edge, verbs, verbs[0] === 'remove' ? 'remove' : 'set');
        linked ??= this.#found.nodes(type, 'link', edge);
        linked.inputs.push(input);
      }
      // Beside an id, Dgraph looks at nothing.
      if (hasId) this.#keys.keyOf(place, idField);
      if (hasId || this.#keys.note(place, keys)) continue;
      // It creates a node for a key that it doesn't find, unless a field is missing.
      if (canCreate(place) && (keys.length === 0 || !this.#lacksDemanded(place)))
        created = this.#create(place, ADD, keys, created);
      else this.#readFields(place, []);
    }
  }

  #readMember(union: string, input: Input, verbs: Verb[], edge: Edge): void {
    this.#found.nodes(union, 'link', edge).inputs.push(input);
    if (input === ANY)
      for (const type of this.#schema.membersOf(union)) this.#readNested(type, [ANY], verbs, edge);
    for (const key in input) {
      const type = memberNamed(this.#schema, union, key, 'Ref');
      if (type) this.#readNested(type, inputsIn(input[key]), verbs, edge);
      else this.#noteUnknown(union, key);
    }
  }

  #noteUnknown(owner: string, name: string): void {
    const { effects } = this.#found;
    effects.beyond = 'unknown';
    if (owner) effects.unknownInput ??= name;
  }

  #lacksDemanded({ type, input, edge }: Place): boolean {
    return this.#schema
      .lookups(type)
      .demanded.some((name) => name !== edge?.inverse && isAbsent(entryOf(input, name)));
  }

  /** Every field that an input can have, the first time. */
  #anyInput(place: Place): Input {
    const { type, verbs, edge } = place;
    const key = `${type} ${verbs} ${droppedIn(place, this.#schema)}`;
    if (this.#readAsAny.has(key) || verbs.length === 0) return {};
    this.#readAsAny.add(key);
    const name = edge ? `${type}Ref` : verbs[0] === 'add' ? `Add${type}Input` : `${type}Patch`;
    const names = [...(this.#schema.input(name)?.fields?.keys() ?? [])];
    const { idField } = this.#schema.lookups(type);
    return Object.fromEntries(names.filter((each) => each !== idField).map((each) => [each, ANY]));
  }

  /** Dgraph keeps the other end of an edge in step, and takes a single edge away from the node that had it. */
  #noteInverse(target: string, { owner, name, inverse, reverse }: Edge, ofEdge: Verb[], verb: Verb): void {
    const isReplaced = ofEdge.includes('set') && !this.#schema.field(owner, name).isList;
    if (reverse) this.#found.change(target, reverse, verb, 'inverse');
    if (reverse && isReplaced) this.#found.change(target, reverse, 'remove', 'displacing');
    if (!inverse) return;
    const back = this.#found.change(target, inverse, verb, 'inverse').field;
    if (verb === 'set' && !back.isList) this.#found.change(back.type, name, 'remove', 'displacing');
    if (isReplaced) this.#found.change(target, inverse, 'remove', 'displacing');
  }
}

const isInput = (item: unknown): item is Input => isRecord(item) && item !== HARMLESS;

function inputsIn(value: unknown): Input[] {
  const items = itemsOf(value);
  return items.every(isInput) ? items : items.filter(isInput);
}
