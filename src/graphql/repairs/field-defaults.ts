import { GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { isAbsent } from '../document/values.ts';
import { hasDefault, type Input, type Verb } from '../reading/effects.ts';
import type { Reading } from '../reading/reading.ts';
import { removes } from '../reading/removal.ts';
import type { Write } from '../reading/writes.ts';
import { invalid } from '../refusals.ts';
import { entryOf } from '../schema/model.ts';
import type { Field, Schema } from '../schema/schema.ts';
import { type Amendments, Word } from './amendments.ts';

const NOW = '$now';
/** Without a limit, a small input could be made to grow by the width of its type. */
const MAX_NESTED_DEFAULTS = 20_000;
/** Two values of each type, of which one differs from whatever is stored. A false would remove any value. */
const OTHER_VALUES: Record<string, unknown[]> = {
  String: ['-', '+'],
  Boolean: [true],
  DateTime: ['0001-01-01T00:00:01Z', '0001-01-01T00:00:02Z'],
};

/** Makes `@default` do what it says, where Dgraph would leave a field without its value. */
export function keepFieldDefaults({ schema, writes }: Reading, amendments: Amendments): void {
  if (writes.length === 0) return;
  const now = new Date().toISOString().replace(/\.\d+/, '');
  let nestedDefaults = 0;
  for (const write of writes) {
    const isUpsert = write.nodes.some(({ action }) => action === 'update');
    for (const { type, action, under, inputs } of write.nodes) {
      if (schema.lookups(type).defaulted.length === 0) continue;
      if (action === 'add' && under)
        nestedDefaults += inputs.length * schema.lookups(type).repairedWhenNested.length;
      if (nestedDefaults > MAX_NESTED_DEFAULTS) {
        const message = `The nested nodes of the type ${type} need more than ${MAX_NESTED_DEFAULTS} defaults filled in. Send them in smaller parts.`;
        throw new GatewayError('TOO_COSTLY', message);
      }
      const defaults = new FieldDefaults(schema, type, now);
      for (const input of inputs) {
        if (action === 'update') defaults.repairUpdate(write, input, amendments);
        if (action !== 'add') continue;
        const missing = defaults.missingVariables(input, isUpsert && !under ? ['add', 'set'] : ['add']);
        const fields = under ? Object.assign(missing, defaults.forNested(input)) : missing;
        if (Object.keys(fields).length > 0) amendments.amend(write, input, fields);
      }
    }
  }
}

class FieldDefaults {
  readonly #schema: Schema;
  readonly #type: string;
  readonly #now: string;
  readonly #ofUpdate: [string, Field][];

  constructor(schema: Schema, type: string, now: string) {
    this.#schema = schema;
    this.#type = type;
    this.#now = now;
    this.#ofUpdate = schema
      .lookups(type)
      .defaulted.map((name): [string, Field] => [name, schema.field(type, name)])
      .filter(([, field]) => hasDefault(field, 'set'));
  }

  /** Dgraph takes a variable that is left out for a null, which it writes in place of the default. */
  missingVariables(input: Input, verbs: Verb[]): Input {
    const isMissing = ([name, value]: [string, unknown]) =>
      value === undefined && verbs.some((verb) => hasDefault(this.#schema.field(this.#type, name), verb));
    return Object.fromEntries(Object.entries(input).filter(isMissing));
  }

  /** Dgraph creates a nested node without a required field that has only a default for updates. */
  forNested(input: Input): Input {
    const { repairedWhenNested } = this.#schema.lookups(this.#type);
    return this.#defaultsOf(repairedWhenNested.filter((name) => isAbsent(entryOf(input, name))));
  }

  /** Dgraph puts the default into `remove` too, which deletes it. Naming another value there prevents that. */
  repairUpdate(write: Write, input: Input, amendments: Amendments): void {
    const set = isRecord(input.set) ? input.set : undefined;
    const remove = isRecord(input.remove) ? input.remove : {};
    const missing = this.missingVariables(set ?? {}, ['set']);
    const doesSet = Object.keys(set ?? {}).length > 0;
    // Dgraph does nothing for an empty set.
    const wouldBeEmpty = Object.keys(set ?? {}).length === Object.keys(missing).length;
    const toSet = wouldBeEmpty ? this.#defaultsOf(Object.keys(missing)) : missing;
    const toRemove: Input = {};
    for (const [name, field] of Object.keys(remove).length > 0 ? this.#ofUpdate : []) {
      if (Object.hasOwn(remove, name)) continue;
      const given = entryOf(set, name);
      const other = this.#otherThan(field, given ?? this.#defaultOf(field));
      if (other === undefined && field.isRequired) {
        const reason = `any "remove" makes Dgraph delete ${this.#type}.${name}, which is required, because of its @default`;
        throw invalid(`In ${write.selection.node.name.value}, ${reason}.`, write.selection.node);
      }
      if (other === undefined) continue;
      toRemove[name] = other;
      // Unless the field is set, nothing is known about the value that it holds.
      if (!doesSet || (given === null && field.defaults?.update !== NOW))
        toSet[name] = this.#defaultOf(field);
    }
    // A set of our own must not bring in the other defaults. A null prevents that, but Dgraph takes none for an Int64.
    if (!doesSet && Object.keys(toSet).length > 0)
      for (const [name, { type }] of this.#ofUpdate) if (type !== 'Int64') toSet[name] ??= null;
    if (set) amendments.amend(write, set, toSet);
    else amendments.amend(write, input, Object.keys(toSet).length > 0 ? { set: toSet } : {});
    amendments.amend(write, remove, toRemove);
  }

  #defaultsOf(names: string[]): Input {
    return Object.fromEntries(
      names.map((name) => [name, this.#defaultOf(this.#schema.field(this.#type, name))]),
    );
  }

  #defaultOf({ type, defaults }: Field): unknown {
    const text = defaults?.update ?? '';
    if (this.#schema.type(type)) return new Word(text);
    if (type === 'Int' || type === 'Float') return Number(text);
    return type === 'Boolean' ? text === 'true' : text === NOW ? this.#now : text;
  }

  #otherThan(field: Field, stored: unknown): unknown {
    const words = this.#schema
      .type(field.type)
      ?.values?.slice(0, 2)
      .map((word) => new Word(word));
    const plain = (value: unknown) => (value instanceof Word ? value.toJSON() : value);
    return (words ?? entryOf(OTHER_VALUES, field.type) ?? [1, 2]).find(
      (value) => !removes(field, plain(value), plain(stored)),
    );
  }
}
