import type { GraphQLInputType } from 'graphql';
import type { Random } from '../random.ts';
import type { Field, Layout, NodeType } from '../schemas/layout.ts';
import type { Dump } from '../stored/dump.ts';
import type { Role } from './node-inputs.ts';
import type { OperationType, Params } from './requests.ts';
import { type Place, same, type Value } from './values.ts';

interface Variable {
  definition: string;
  json?: string;
  /** Whether it has neither a value nor a default. */
  isMissing?: boolean;
}

/** A request in the making: how careless it is, its variables, and what the judge has to know of it. */
export class Draft {
  readonly #variables = new Map<string, Variable>();
  /** Whether every value so far is one that a careful client would send. */
  isOrdinary = true;
  /** The predicates whose default Dgraph would lose, and the gateway may therefore keep. */
  readonly repairable = new Set<string>();
  hasSeveralOperators = false;
  setsGuardedKey = false;
  namesNodeUnderTwoTypes = false;
  readonly random: Random;
  readonly layout: Layout;
  readonly stored: Dump;
  /** Whether the write is made of many nested objects with very few key values between them. */
  readonly isTangled: boolean;
  readonly isWrite: boolean;
  readonly #slipRate: number;
  readonly #boldness: number;

  constructor(random: Random, layout: Layout, stored: Dump, isWrite: boolean) {
    this.isWrite = isWrite;
    this.random = random;
    this.layout = layout;
    this.stored = stored;
    // One slip among good values gets further into Dgraph than many do.
    this.#slipRate = random.pick([0, 0, 0.03, 0.1, 0.1, 0.3]);
    this.#boldness = random.pick([0, 0, 0.15, 0.4]);
    this.isTangled = isWrite && random.chance(0.25);
  }

  /** Whether to put in an awkward value. */
  slips(weight = 1): boolean {
    return this.#strays(this.#slipRate * weight * (this.isWrite ? 0.4 : 1));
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
    const name = `v${this.#variables.size}`;
    const variable: Variable = { definition: `$${name}: ${type}`, json };
    if (json !== 'null' && this.random.chance(0.3)) {
      variable.definition = `$${name}: ${this.random.chance(0.7) ? type.replace(/!$/, '') : type} = ${literal}`;
      if (this.random.chance(0.7)) variable.json = undefined;
    } else if (this.slips(0.3)) {
      variable.json = undefined;
      variable.isMissing = true;
    }
    this.#variables.set(name, variable);
    return `$${name}`;
  }

  condition(): string {
    const value = this.random.pick(['true', 'false']);
    const argument = this.random.chance(0.5) ? value : this.variable('Boolean!', same(value));
    return ` @${this.random.pick(['skip', 'include'])}(if: ${argument})`;
  }

  /** `body` is the operation's selection set, and any fragments. */
  params(type: OperationType, body: string): Params {
    const variables = [...this.#variables];
    const definitions = variables.map(([, { definition }]) => definition).join(', ');
    return {
      query: `${type} ${definitions ? `(${definitions}) ` : ''}${body}`,
      variables: `{${variables.flatMap(([name, { json }]) => (json ? `"${name}":${json}` : []))}}`,
    };
  }

  /** Dgraph deletes the default for an update in a `remove`, and lets it excuse a nested node from a required field. */
  noteDefaults({ fields }: NodeType, role: Role, mayBeNestedAdd: boolean): void {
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

  nothing(type: GraphQLInputType, { isConstant }: Place): Value {
    return isConstant || this.random.chance(0.5) ? same('null') : this.missingVariable(String(type));
  }

  missingVariable(type: string): Value {
    const name = `v${this.#variables.size}`;
    this.#variables.set(name, { definition: `$${name}: ${type}`, isMissing: true });
    return same(`$${name}`);
  }

  noteIfMissing(value: Value, field: Field, role: Role): Value {
    const variable = value.literal.startsWith('$') ? this.#variables.get(value.literal.slice(1)) : undefined;
    if (!variable?.isMissing) return value;
    if (field.defaults.add ?? field.defaults.update) this.repairable.add(field.predicate ?? '');
    if (role === 'remove' || (role === 'add' && !field.defaults.add)) this.isOrdinary = false;
    return value;
  }
}
