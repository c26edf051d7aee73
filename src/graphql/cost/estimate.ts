import type { LimitSettings } from '../../config/limit-settings.ts';
import { findArgument } from '../document/values.ts';
import { planOf, type Selection } from '../reading/plan.ts';
import { Reading } from '../reading/reading.ts';
import { GuessedSchema } from '../schema/guessed.ts';
import { isGeoType } from '../schema/schema.ts';
import { namedCountOf, pageSizeOf } from './list-size.ts';

type CostSettings = Pick<LimitSettings, 'UNBOUNDED_LIST_SIZE' | 'LIST_FIELDS'>;

// Without a schema or LIST_FIELDS, a singular name is probably one node. Counting it double still bounds a long chain.
const PROBABLY_SINGLE = 2;

/** A field that has selections, and what it counts as for each node above it. */
export interface Level extends Selection {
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
export function costOf(reading: Reading, settings: CostSettings, isTrusted = false): Cost {
  const estimator = new Estimator(reading, settings, isTrusted);
  const cost = estimator.ofOperation();
  if (!reading.schema.model || estimator.hasMetListThrice) return cost;
  const guess = new GuessedSchema(settings.LIST_FIELDS);
  const { plan, variables } = reading;
  const byNames = costOf(
    new Reading(guess, planOf(guess, plan.definition, plan.fragments), variables),
    settings,
    isTrusted,
  );
  return { ...cost, nodes: Math.min(cost.nodes, byNames.nodes) };
}

class Estimator {
  hasMetListThrice = false;
  readonly #reading: Reading;
  readonly #settings: CostSettings;
  readonly #isTrusted: boolean;

  constructor(reading: Reading, settings: CostSettings, isTrusted: boolean) {
    this.#reading = reading;
    this.#settings = settings;
    this.#isTrusted = isTrusted;
  }

  ofOperation(): Cost {
    return this.#ofSelections(this.#reading.plan.roots, undefined, false);
  }

  /** A node has one type, so of the fragments on the members of an interface or union only the dearest counts. */
  #ofSelections(selections: Selection[], above: Level | undefined, cascades: boolean): Cost {
    const { schema } = this.#reading;
    const byCondition = new Map<string, number>();
    let dearest = NOTHING;
    for (const selection of selections) {
      if (!selection.node.selectionSet) continue;
      const cost = this.#ofField(selection, above, cascades);
      byCondition.set(selection.parent, (byCondition.get(selection.parent) ?? 0) + cost.nodes);
      if (cost.nodes > dearest.nodes) dearest = cost;
    }

    const members = schema.membersOf(above?.field.type ?? '');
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

  #ofField({ node, field, parent, below }: Selection, above: Level | undefined, inCascade: boolean): Cost {
    if (isGeoType(field.type)) return NOTHING;
    const cascades = inCascade || node.directives?.some(({ name }) => name.value === 'cascade') === true;
    const level: Level = { node, field, parent, above, below, size: 1 };
    if (field.isGuess) this.#guessSize(level, cascades);
    else if (field.isList) this.#sizeList(level, cascades);
    if (field.subject) level.written = namedCountOf(node, field, this.#reading);
    const inner = this.#ofSelections(below, level, cascades);
    // Kept finite, since an empty list times Infinity would be NaN, which passes any limit.
    const nodes = Math.min(level.size * (1 + inner.nodes), Number.MAX_SAFE_INTEGER);
    return { nodes, dearest: inner.dearest ?? level };
  }

  #guessSize(level: Level, cascades: boolean): void {
    const { node, field, above } = level;
    const { UNBOUNDED_LIST_SIZE, LIST_FIELDS } = this.#settings;
    const page = pageSizeOf(node, this.#reading);
    if (page !== undefined || field.isList || findArgument(node, 'order') || findArgument(node, 'offset'))
      this.#bound(level, page, Infinity, UNBOUNDED_LIST_SIZE, cascades);
    else if (above && !field.generated && LIST_FIELDS.length === 0) level.size = PROBABLY_SINGLE;
  }

  #sizeList(level: Level, cascades: boolean): void {
    const { node, field, above } = level;
    const reading = this.#reading;
    const named = Math.min(above?.written ?? Infinity, namedCountOf(node, field, reading));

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
    this.#bound(level, pageSizeOf(node, reading), named, weight, cascades);
    if (level.basis === 'unbounded' && repeats >= 2) this.hasMetListThrice = true;
  }

  #bound(level: Level, page: number | undefined, named: number, weight: number, cascades: boolean): void {
    const first = page ?? Infinity;
    // @cascade pages after it has fetched everything.
    const paged = cascades ? Math.max(first, weight) : first;
    if (named < paged) Object.assign(level, { size: named, basis: 'named' });
    else if (paged < Infinity)
      Object.assign(level, { size: paged, basis: paged > first ? 'cascade' : 'page' });
    else if (page !== undefined || !this.#isTrusted)
      Object.assign(level, { size: weight, basis: 'unbounded' });
  }

  #overlaps(one: string, other: string): boolean {
    if (one === other) return true;
    const members = new Set(this.#reading.schema.membersOf(one));
    return this.#reading.schema.membersOf(other).some((member) => members.has(member));
  }
}
