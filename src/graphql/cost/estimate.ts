import { type FieldNode, Kind, type SelectionSetNode } from 'graphql';
import type { LimitSettings } from '../../config/limit-settings.ts';
import { isIncluded } from '../document/root-fields.ts';
import { isIntrospection } from '../document/shape.ts';
import { findArgument } from '../document/values.ts';
import { GuessedSchema } from '../schema/guessed.ts';
import { isGeoType, ROOT_TYPES } from '../schema/schema.ts';
import type { Source, Step } from '../schema/walk.ts';
import { namedCountOf, pageSizeOf } from './list-size.ts';

type CostSettings = Pick<LimitSettings, 'UNBOUNDED_LIST_SIZE' | 'LIST_FIELDS'>;

// Without a schema or LIST_FIELDS, a singular name is probably one node. Counting it double still bounds a long chain.
const PROBABLY_SINGLE = 2;

/** A field that has selections, and what it counts as for each node above it. */
export interface Level extends Step {
  above: Level | undefined;
  size: number;
  /** How many nodes a mutation's input names, and so its payload lists. */
  written?: number;
  /** What decided the size of a list. */
  basis?: 'page' | 'named' | 'cascade' | 'unbounded';
}

export interface Cost {
  /** How many nodes the operation can return, by estimate. */
  nodes: number;
  /** The end of the path that costs most. */
  dearest?: Level;
}

const NOTHING: Cost = { nodes: 0 };

/**
 * Nested list sizes multiply. In the operator's own document, a list without `first` is a choice and counts as one.
 * Knowing the schema never raises a cost, unless one list without `first` comes three times on a path.
 */
export function costOf(source: Source, settings: CostSettings, isOperators = false): Cost {
  const estimator = new Estimator(source, settings, isOperators);
  const cost = estimator.ofOperation();
  if (!source.schema.model || estimator.hasMetListThrice) return cost;
  const byNames = costOf(
    { ...source, schema: new GuessedSchema(settings.LIST_FIELDS) },
    settings,
    isOperators,
  );
  return { ...cost, nodes: Math.min(cost.nodes, byNames.nodes) };
}

/** Its walk is as long as the written-out operation, so the tokens must have been checked first. */
class Estimator {
  hasMetListThrice = false;
  readonly #source: Source;
  readonly #settings: CostSettings;
  readonly #isOperators: boolean;

  constructor(source: Source, settings: CostSettings, isOperators: boolean) {
    this.#source = source;
    this.#settings = settings;
    this.#isOperators = isOperators;
  }

  ofOperation(): Cost {
    const { selectionSet, operation } = this.#source.definition;
    return this.#ofSelections(selectionSet, ROOT_TYPES[operation], undefined, false);
  }

  /** A node has one type, so of the fragments on the members of an interface or union only the dearest counts. */
  #ofSelections(set: SelectionSetNode, type: string, above: Level | undefined, cascades: boolean): Cost {
    const { schema, fragments, variables } = this.#source;
    const byCondition = new Map<string, number>();
    let dearest = NOTHING;
    const add = ({ selections }: SelectionSetNode, parent: string) => {
      for (const node of selections) {
        // What directives exclude at the root is never sent.
        if (!above && !isIncluded(node, variables)) continue;
        if (node.kind !== Kind.FIELD) {
          const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value);
          if (fragment) add(fragment.selectionSet, fragment.typeCondition?.name.value ?? parent);
        } else if (node.selectionSet && !isIntrospection(node)) {
          const cost = this.#ofField(node, node.selectionSet, parent, above, cascades);
          byCondition.set(parent, (byCondition.get(parent) ?? 0) + cost.nodes);
          if (cost.nodes > dearest.nodes) dearest = cost;
        }
      }
    };
    add(set, type);

    const members = schema.membersOf(type);
    const sumFor = (member: string | undefined) => {
      let sum = 0;
      for (const [condition, nodes] of byCondition)
        if (!member || !schema.type(condition) || schema.membersOf(condition).includes(member)) sum += nodes;
      return sum;
    };
    const hasChoice = byCondition.size > 1 && members.length > 1;
    return {
      nodes: hasChoice ? Math.max(...members.map(sumFor)) : sumFor(undefined),
      dearest: dearest.dearest,
    };
  }

  #ofField(
    node: FieldNode,
    set: SelectionSetNode,
    parent: string,
    above: Level | undefined,
    inCascade: boolean,
  ): Cost {
    const field = this.#source.schema.field(parent, node.name.value);
    if (isGeoType(field.type)) return NOTHING;
    const cascades = inCascade || node.directives?.some(({ name }) => name.value === 'cascade') === true;
    const level: Level = { node, field, parent, above, size: 1 };
    if (field.isGuess) this.#guessSize(level, cascades);
    else if (field.isList) this.#sizeList(level, cascades);
    if (field.subject) level.written = namedCountOf(node, field, this.#source);
    const inner = this.#ofSelections(set, field.type, level, cascades);
    // Kept finite, since an empty list times Infinity would be NaN, which passes any limit.
    const nodes = Math.min(level.size * (1 + inner.nodes), Number.MAX_SAFE_INTEGER);
    return { nodes, dearest: inner.dearest ?? level };
  }

  #guessSize(level: Level, cascades: boolean): void {
    const { node, field, above } = level;
    const { UNBOUNDED_LIST_SIZE, LIST_FIELDS } = this.#settings;
    const page = pageSizeOf(node, this.#source);
    if (page !== undefined || field.isList || findArgument(node, 'order') || findArgument(node, 'offset'))
      this.#bound(level, page, Infinity, UNBOUNDED_LIST_SIZE, cascades);
    else if (above && !field.generated && LIST_FIELDS.length === 0) level.size = PROBABLY_SINGLE;
  }

  #sizeList(level: Level, cascades: boolean): void {
    const { node, field, above } = level;
    const source = this.#source;
    const named = Math.min(above?.written ?? Infinity, namedCountOf(node, field, source));

    let unboundedAbove = 0;
    let repeats = 0;
    let comesRound = false;
    for (let outer = above; outer; outer = outer.above) {
      comesRound ||= outer.field.isList === true && this.#overlaps(outer.field.type, field.type);
      if (outer.basis !== 'unbounded') continue;
      unboundedAbove++;
      if (outer.parent === level.parent && outer.node.name.value === node.name.value) repeats++;
    }
    // In a tree each node is reached about once, however many levels there are, so inner lists weigh less. A
    // list that comes round to the same type reaches its nodes again from every node above.
    const exponent = comesRound ? 1 : 1 / 2 ** Math.min(unboundedAbove, 2);
    const weight = Math.round(this.#settings.UNBOUNDED_LIST_SIZE ** exponent);
    this.#bound(level, pageSizeOf(node, source), named, weight, cascades);
    if (level.basis === 'unbounded' && repeats >= 2) this.hasMetListThrice = true;
  }

  #bound(level: Level, page: number | undefined, named: number, weight: number, cascades: boolean): void {
    const first = page ?? Infinity;
    // @cascade pages after it has fetched everything.
    const paged = cascades ? Math.max(first, weight) : first;
    if (named < paged) Object.assign(level, { size: named, basis: 'named' });
    else if (paged < Infinity)
      Object.assign(level, { size: paged, basis: paged > first ? 'cascade' : 'page' });
    else if (page !== undefined || !this.#isOperators)
      Object.assign(level, { size: weight, basis: 'unbounded' });
  }

  #overlaps(one: string, other: string): boolean {
    if (one === other) return true;
    const members = new Set(this.#source.schema.membersOf(one));
    return this.#source.schema.membersOf(other).some((member) => members.has(member));
  }
}
