import { GatewayError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import type { Schema } from '../api/schema.ts';
import type { Field, Input } from '../api/types.ts';
import { hasDefault, type Verb } from '../reading/effects.ts';
import type { Reading } from '../reading/reading.ts';
import { otherThan } from '../reading/removal.ts';
import { invalidIn } from '../refusals.ts';
import { entryOf } from '../schema/model.ts';
import { isAbsent } from '../tree/tree.ts';

const NOW = '$now';
/** Without a limit, a small input could be made to grow by the width of its type. */
const MAX_NESTED_DEFAULTS = 20_000;

/** Makes `@default` do what it says, where Dgraph would leave a field without its value. */
export function keepFieldDefaults({ schema, tree, writes }: Reading, allowsGaps: boolean): void {
  let nestedDefaults = 0;
  for (const { selection, nodes } of writes) {
    const isUpsert = nodes.some(({ action }) => action === 'update');
    for (const { type, action, under, inputs } of nodes) {
      const { defaulted, repairedWhenNested } = schema.lookups(type);
      if (defaulted.length === 0 || action === 'link') continue;
      if (under) nestedDefaults += inputs.length * repairedWhenNested.length;
      if (nestedDefaults > MAX_NESTED_DEFAULTS) {
        const message = `The nested nodes of the type ${type} need more than ${MAX_NESTED_DEFAULTS} defaults filled in. Send them in smaller parts.`;
        throw new GatewayError('TOO_COSTLY', message);
      }
      const defaults = new FieldDefaults(schema, type);
      for (const input of inputs) {
        const lost = action === 'update' && defaults.repairUpdate(input);
        if (lost && !allowsGaps) {
          const reason = `any "remove" makes Dgraph delete ${type}.${lost}, which is required, because of its @default`;
          throw invalidIn(selection, `${reason} (ALLOW_INCOMPLETE_WRITES)`);
        }
        if (action !== 'add') continue;
        if (tree.gaps.length > 0)
          for (const name of defaults.leftOut(input, isUpsert && !under ? ['add', 'set'] : ['add']))
            delete input[name];
        // Dgraph creates a nested node without a required field that has only a default for updates.
        if (under)
          for (const name of repairedWhenNested)
            if (isAbsent(entryOf(input, name))) input[name] = defaults.of(name);
      }
    }
  }
}

class FieldDefaults {
  readonly #schema: Schema;
  readonly #type: string;
  readonly #now = new Date().toISOString().replace(/\.\d+/, '');

  constructor(schema: Schema, type: string) {
    this.#schema = schema;
    this.#type = type;
  }

  /** The default for an update. */
  of(name: string): unknown {
    const { type, defaults } = this.#field(name);
    const text = defaults?.update ?? '';
    if (type === 'Int' || type === 'Float') return Number(text);
    return type === 'Boolean' ? text === 'true' : text === NOW ? this.#now : text;
  }

  /** Dgraph takes a variable that is left out for a null, which it writes in place of the default. */
  leftOut(input: Input, verbs: Verb[]): string[] {
    return Object.keys(input).filter(
      (name) => input[name] === undefined && verbs.some((verb) => hasDefault(this.#field(name), verb)),
    );
  }

  /**
   * Dgraph puts the default into `remove` too, which deletes it. Naming another value there prevents that. Returns a
   * required field for which there is none.
   */
  repairUpdate(input: Input): string | undefined {
    const set = isRecord(input.set) ? input.set : {};
    const remove = isRecord(input.remove) ? input.remove : {};
    const [given, leftOut] = [Object.keys(set), this.leftOut(set, ['set'])];
    for (const name of leftOut) {
      // Dgraph does nothing for an empty set.
      if (leftOut.length === given.length) set[name] = this.of(name);
      else delete set[name];
    }
    if (Object.keys(remove).length === 0) return undefined;

    const names = this.#schema
      .lookups(this.#type)
      .defaulted.filter((name) => hasDefault(this.#field(name), 'set'));
    let lost: string | undefined;
    for (const name of names.filter((each) => !Object.hasOwn(remove, each))) {
      const field = this.#field(name);
      const value = entryOf(set, name);
      const other = otherThan(this.#schema, field, value ?? this.of(name));
      if (other === undefined) {
        if (field.isRequired) lost ??= name;
        continue;
      }
      remove[name] = other;
      // Unless the field is set, nothing is known about the value that it holds.
      if (given.length === 0 || (value === null && field.defaults?.update !== NOW)) set[name] = this.of(name);
    }
    if (given.length === 0 && Object.keys(set).length > 0) {
      // A set of our own must not bring in the other defaults, and a null prevents that.
      for (const name of names) set[name] ??= null;
      input.set = set;
    }
    return lost;
  }

  #field(name: string): Field {
    return this.#schema.field(this.#type, name);
  }
}
