import {
  type ArgumentNode,
  type ASTNode,
  type DirectiveNode,
  type FieldNode,
  Kind,
  type ObjectFieldNode,
  type ValueNode,
  type VariableNode,
} from 'graphql';
import { type GatewayError, quoted } from '../../base/errors.ts';
import { isRecord, numberSpelled } from '../../base/json.ts';
import { ANY_VALUE } from '../api/guessed.ts';
import type { Schema } from '../api/schema.ts';
import type { Input, InputType, TypeRef, Use } from '../api/types.ts';
import { invalid, suggestion } from '../refusals.ts';
import type { Budget } from './budget.ts';
import { ANY, IN_NOTHING, isAbsent, isPlaceholder, ORIGINS, shortened, type WithOrigins } from './tree.ts';
import type { Variables } from './variables.ts';

const MAX_PATH_LENGTH = 200;

/**
 * Gives arguments their declared types, in place. One walk serves literals and variables: a list or an object that
 * `isLiteral` has nodes of the document as its members, until they are replaced by their values.
 */
export class ValueBinder {
  readonly gaps: Input[] = [];
  /** Cleared while a part that won't run is checked, where a variable may hold anything. */
  isLive = true;
  readonly #schema: Schema;
  readonly #variables: Variables;
  readonly #budget: Budget;
  readonly #mayGuess: boolean;
  // Where the walk is, for a message.
  #owner = '';
  #path: (string | number)[] = [];
  #node: ASTNode | undefined;

  constructor(schema: Schema, variables: Variables, budget: Budget, mayGuess: boolean) {
    this.#schema = schema;
    this.#variables = variables;
    this.#budget = budget;
    this.#mayGuess = mayGuess;
  }

  argumentsOf(node: FieldNode | DirectiveNode, type: InputType, use: Use = 'compare'): Input {
    const { kind, name, arguments: written = [] } = node;
    if (written.length === 0 && !type.required?.length) return {};
    this.#owner = (kind === Kind.DIRECTIVE ? '@' : '') + shortened(name.value);
    this.#path = [];
    this.#node = node;
    this.#budget.spendTokens(written.length * 3);
    for (const argument of written) this.#budget.spendCharacters(lengthOf(argument));
    return this.#object(this.#byName(written), type, use, true);
  }

  #value(value: unknown, ref: TypeRef, use: Use, isLiteral = false): unknown {
    if (isAbsent(value)) {
      if (ref.isRequired) throw this.#mistake('must not be null');
      return value;
    }
    if (ref.item) return this.#list(Array.isArray(value) ? value : [value], ref.item, use, isLiteral);
    if (isPlaceholder(value)) return value;
    const type = this.#typeOf(ref);
    if (type.fields && isRecord(value)) return this.#object(value, type, use, isLiteral);
    if (type.guessedItem && Array.isArray(value)) return this.#list(value, type.guessedItem, use, isLiteral);
    const plain = type.read?.(value, use, this.#mayGuess);
    if (plain === undefined) throw this.#misfit(type, value);
    // A date is far longer as a text than as a number.
    if (typeof plain === 'string' && typeof value !== 'string') this.#budget.spendCharacters(plain.length);
    return plain;
  }

  #list(list: unknown[], ref: TypeRef, use: Use, isLiteral: boolean): unknown[] {
    for (let index = 0; index < list.length; index++) {
      this.#path.push(index);
      list[index] = isLiteral ? this.#member(list, index, ref, use) : this.#value(list[index], ref, use);
      // Dgraph's validation fails on it.
      if (isAbsent(list[index]) && (ref.item || ref.name === 'ID')) throw this.#mistake('must not be null');
      this.#path.pop();
    }
    return list;
  }

  #object(input: Input, type: InputType, outerUse: Use, isLiteral: boolean): Input {
    for (const name in input) {
      const ref = type.fields?.get(name) ?? this.#unknown(name, type, isLiteral ? input[name] : undefined);
      const use = ref.use ?? outerUse;
      this.#path.push(name);
      const value = isLiteral ? this.#member(input, name, ref, use) : this.#value(input[name], ref, use);
      this.#path.pop();
      if (type.ignoresNull && isAbsent(value)) delete input[name];
      else if (value !== input[name]) input[name] = value;
      if (value === undefined && this.#path.length > 0) this.gaps.push(input);
    }
    for (const name of type.required ?? [])
      if (!Object.hasOwn(input, name))
        throw this.#mistake(`lacks the required ${this.#memberWord()} "${name}"`);
    const flaw = outerUse !== 'pass' && type.flawOf?.(input);
    if (flaw && !Object.values(input).some(isPlaceholder)) throw this.#mistake(flaw);
    return input;
  }

  #member(container: object & WithOrigins, key: string | number, ref: TypeRef, use: Use): unknown {
    const node = Reflect.get(container, key) as ValueNode;
    if (this.#mayGuess && (node.kind === Kind.VARIABLE || node.kind === Kind.ENUM))
      container[ORIGINS] = (container[ORIGINS] ?? new Map()).set(
        String(key),
        node.kind === Kind.ENUM ? node : this.#variables.use(node),
      );
    // An item that stands in place of its list is met twice.
    const outer = this.#node;
    const value = this.#literal(node, ref, use, outer === node);
    this.#node = outer;
    return value;
  }

  /** `isUnlisted` says that it stands in place of a list, where Dgraph has always taken more than GraphQL does. */
  #literal(node: ValueNode, ref: TypeRef, use: Use, isUnlisted = false): unknown {
    this.#node = node;
    if (node.kind === Kind.VARIABLE) return this.#variable(node, ref, use);
    if (node.kind === Kind.NULL)
      return this.#value(use === 'compare' ? this.#writtenNull(ref) : null, ref, use);
    if (node.kind === Kind.LIST) return this.#value([...node.values], ref, use, true);
    if (ref.item) return this.#list([node], ref.item, use, true);
    const type = this.#typeOf(ref);
    if (node.kind === Kind.OBJECT) {
      const input = this.#byName(node.fields);
      for (const name of (isUnlisted && type.required) || [])
        if (type.fields?.get(name)?.item) input[name] ??= { kind: Kind.LIST, values: [] };
      return this.#value(input, ref, use, true);
    }
    const isWrongKind =
      node.kind === Kind.FLOAT ? type.name !== 'Float' : (node.kind === Kind.ENUM) !== !!type.values;
    if (isWrongKind && type.name && !isUnlisted) throw this.#misfit(type, node.value);
    // Dgraph gives a resolver an Int64 that is written in the document as a text.
    const isNumber =
      node.kind === Kind.FLOAT || (node.kind === Kind.INT && !(use === 'pass' && type.name === 'Int64'));
    return this.#value(isNumber ? numberSpelled(node.value as string) : node.value, ref, use);
  }

  /** In a filter's list of ids or `in`, Dgraph matches no node by it. To drop it would widen a delete. */
  #writtenNull({ item, name }: TypeRef): unknown {
    if (!item) return null;
    return name === 'ID' ? [] : this.#path.at(-1) === 'in' ? IN_NOTHING : null;
  }

  #variable(node: VariableNode, ref: TypeRef, use: Use): unknown {
    const definition = this.#variables.use(node, this.#mayGuess ? undefined : ref);
    const { defaultValue } = definition;
    const given = this.isLive ? this.#variables.take(definition) : ANY;
    const value = defaultValue && given === undefined ? undefined : this.#value(given, ref, use);
    if (!defaultValue) return value;
    // It has to be valid even where it isn't needed.
    this.#budget.spendCharacters(lengthOf(defaultValue));
    const fallback = this.#literal(defaultValue, ref, use);
    return given === undefined ? fallback : value;
  }

  /** A type that the API lacks, such as federation's `_Any`, is left to Dgraph. */
  #typeOf(ref: TypeRef): InputType {
    ref.type ??= this.#schema.input(ref.name) ?? (ANY_VALUE.type as InputType);
    return ref.type;
  }

  #byName(entries: readonly (ArgumentNode | ObjectFieldNode)[]): Input {
    const input = Object.fromEntries(entries.map(({ name, value }) => [name.value, value]));
    const repeat = entries.find(({ name, value }) => input[name.value] !== value);
    if (repeat)
      throw this.#mistake(`has the ${this.#memberWord()} ${quoted(repeat.name.value)} twice`, repeat);
    return input;
  }

  #unknown(name: string, type: InputType, node: unknown): TypeRef {
    if (this.#mayGuess || type === ANY_VALUE.type) return type.guessField?.(name) ?? ANY_VALUE;
    const why = type.whyNot?.(name);
    const hint = why ? `: ${why}.` : `.${suggestion(name, type.fields?.keys() ?? [])}`;
    throw this.#mistake(`has no ${this.#memberWord()} ${quoted(name)}`, node as ASTNode | undefined, hint);
  }

  #misfit({ expected, values }: InputType, value: unknown): GatewayError {
    if (!values || typeof value !== 'string') return this.#mistake(`must be ${expected}`);
    const hint = values.has(value) ? ', without quotes.' : `.${suggestion(value, values)}`;
    return this.#mistake(`must be ${expected}`, this.#node, hint);
  }

  #memberWord(): string {
    return this.#path.length > 0 ? 'field' : 'argument';
  }

  /** It never quotes a value, since the trace gets the message. */
  #mistake(reason: string, node = this.#node, end = '.'): GatewayError {
    const path = this.#path
      .map((part) => (typeof part === 'number' ? `[${part}]` : `.${shortened(part)}`))
      .join('');
    const subject = path ? `In ${this.#owner}, ${path.slice(1, MAX_PATH_LENGTH)}` : this.#owner;
    return invalid(`${subject} ${reason}${end}`, node);
  }
}

const lengthOf = ({ loc }: ASTNode) => (loc ? loc.end - loc.start : 0);
