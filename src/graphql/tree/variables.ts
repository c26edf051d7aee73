import {
  Kind,
  type OperationDefinitionNode,
  type TypeNode,
  type VariableDefinitionNode,
  type VariableNode,
} from 'graphql';
import { quoted } from '../../base/errors.ts';
import { parseExact } from '../../base/json.ts';
import type { Input, TypeRef } from '../api/types.ts';
import { invalid } from '../refusals.ts';
import { entryOf } from '../schema/model.ts';
import { typeText } from '../schema/syntax.ts';
import type { Budget } from './budget.ts';
import { isPlaceholder } from './tree.ts';

/** An operation's variables. The first place that uses a value takes it over, and each later one gets a copy. */
export class Variables {
  readonly #definitions = new Map<string, VariableDefinitionNode>();
  readonly #unused = new Set<VariableDefinitionNode>();
  readonly #taken = new Set<string>();
  readonly #given: Input;
  readonly #budget: Budget;

  constructor({ variableDefinitions = [] }: OperationDefinitionNode, given: Input, budget: Budget) {
    this.#given = given;
    this.#budget = budget;
    for (const definition of variableDefinitions) {
      if (this.#definitions.has(definition.variable.name.value))
        throw mistake(definition.variable, 'is defined twice');
      this.#definitions.set(definition.variable.name.value, definition);
      this.#unused.add(definition);
    }
  }

  /** `place` is the type that the variable has to be declared with, if that is certain. */
  use(node: VariableNode, place?: TypeRef): VariableDefinitionNode {
    const definition = this.#definitions.get(node.name.value);
    if (!definition) throw mistake(node, 'is not defined');
    this.#unused.delete(definition);
    const { type, defaultValue } = definition;
    if (place?.text && !fits(type, place, defaultValue !== undefined))
      throw mistake(node, `of type ${quoted(typeText(type))} is used where "${place.text}" is expected`);
    return definition;
  }

  /** Undefined for one that is left out. */
  take({ variable, type, defaultValue }: VariableDefinitionNode): unknown {
    const name = variable.name.value;
    const value = entryOf(this.#given, name);
    const lack = value === null ? 'null' : value === undefined && !defaultValue && 'missing';
    if (lack && type.kind === Kind.NON_NULL_TYPE)
      throw mistake(variable, `of the required type ${quoted(typeText(type))} is ${lack}`);
    const isFirst = !this.#taken.has(name);
    this.#taken.add(name);
    if (isFirst || value === undefined || isPlaceholder(value)) return value;
    const text = JSON.stringify(value);
    this.#budget.spendCharacters(text.length);
    return typeof value === 'object' ? parseExact(text) : value;
  }

  refuseUnused(): void {
    for (const { variable } of this.#unused) throw mistake(variable, 'is never used');
  }
}

const mistake = (node: VariableNode, reason: string) =>
  invalid(`Variable ${quoted(`$${node.name.value}`)} ${reason}.`, node);

function fits(node: TypeNode, place: TypeRef, hasValue = false): boolean {
  if (node.kind === Kind.NON_NULL_TYPE) return fits(node.type, place, true);
  if (place.isRequired && !hasValue) return false;
  if (node.kind === Kind.NAMED_TYPE) return !place.item && node.name.value === place.name;
  return place.item !== undefined && fits(node.type, place.item);
}
