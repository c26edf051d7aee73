import type { LimitSettings } from '../../config/limit-settings.ts';
import { findArgument } from '../document/values.ts';
import type { Selection } from '../reading/plan.ts';
import type { Reading } from '../reading/reading.ts';
import { type Field, isGeoType } from '../schema/schema.ts';
import { namedCountOf, pageSizeOf } from './list-size.ts';

type CostSettings = Pick<LimitSettings, 'UNBOUNDED_LIST_SIZE' | 'LIST_FIELDS'>;

// Without a schema or LIST_FIELDS, a singular name is probably one node. Counting it double still bounds a long chain.
const PROBABLY_SINGLE = 2;

/** A field that has selections, and what it counts as for each node above it. */
export interface Level extends Pick<Selection, 'node' | 'field'> {
  above: Level | undefined;
  size: number;
  /** What decided the size of a list. */
  basis?: 'page' | 'named' | 'cascade' | 'unbounded';
  /** How many nodes a mutation's input names, and so its payload lists. */
  written?: number;
  /** How many nodes the path has counted that further tree edges only divide among themselves. */
  counted: number;
  /** Whether a single edge led here since the last list, so that the same node may stand here many times. */
  isShared: boolean;
}

export interface Cost {
  /** How many nodes the operation can return, by estimate. */
  nodes: number;
  /** The end of the path that costs most. */
  dearest?: Level;
}

const NOTHING: Cost = { nodes: 0 };

/**
 * A result outgrows the stored data only where several paths reach one node, so only such lists multiply.
 * docs/schema.md explains it. In a trusted document, a list without `first` is a choice and counts as one.
 */
export function costOf(reading: Reading, settings: CostSettings, isTrusted = false): Cost {
  return new Estimator(reading, settings, isTrusted).ofSelections(reading.plan.roots, undefined, false);
}

class Estimator {
  readonly #reading: Reading;
  readonly #settings: CostSettings;
  readonly #isTrusted: boolean;

  constructor(reading: Reading, settings: CostSettings, isTrusted: boolean) {
    this.#reading = reading;
    this.#settings = settings;
    this.#isTrusted = isTrusted;
  }

  /** A node has one type, so of the fragments on the members of an interface or union only the dearest counts. */
  ofSelections(selections: Selection[], above: Level | undefined, cascades: boolean): Cost {
    const { schema } = this.#reading;
    const type = above?.field.type ?? '';
    const hasMembers = schema.membersOf(type).length > 1;
    const byMember = new Map<string, number>();
    let common = 0;
    let dearest = NOTHING;
    for (const selection of selections) {
      if (!selection.node.selectionSet) continue;
      const { parent } = selection;
      const cost = this.#ofField(selection, above, cascades);
      if (cost.nodes > dearest.nodes) dearest = cost;
      if (!hasMembers || parent === type || !schema.type(parent)) common += cost.nodes;
      else
        for (const member of schema.membersOf(parent))
          byMember.set(member, (byMember.get(member) ?? 0) + cost.nodes);
    }
    return { nodes: common + Math.max(0, ...byMember.values()), dearest: dearest.dearest };
  }

  #ofField({ node, field, below }: Selection, above: Level | undefined, inCascade: boolean): Cost {
    if (isGeoType(field.type)) return NOTHING;
    const cascades = inCascade || node.directives?.some(({ name }) => name.value === 'cascade') === true;
    const level: Level = { node, field, above, size: 1, counted: above?.counted ?? 1, isShared: false };
    if (field.isGuess) this.#guessSize(level, cascades);
    else if (field.isList) this.#sizeList(level, cascades);
    else if (above) level.isShared = above.isShared || this.#wayBack(field) !== 'single';
    if (field.subject) level.written = namedCountOf(node, field, this.#reading);
    const inner = this.ofSelections(below, level, cascades);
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
    const { node, field, above, counted } = level;
    const all = this.#settings.UNBOUNDED_LIST_SIZE;
    const path: Level[] = [];
    for (let outer = above; outer; outer = outer.above) path.push(outer);
    const isTree = this.#isTreeEdge(level, path);
    const isRepeated = path.some(
      (outer) => outer.node.name.value === node.name.value && outer.field.type === field.type,
    );
    const weight = isTree || isRepeated || counted < all ? all : Math.round(Math.sqrt(all));
    const named = Math.min(above?.written ?? Infinity, namedCountOf(node, field, this.#reading));
    this.#bound(level, pageSizeOf(node, this.#reading), named, weight, cascades);

    // Of tree edges below one another, only the largest counts.
    if (isTree) level.size = Math.ceil(level.size / counted);
    if (isTree) level.counted = Math.max(counted, counted * level.size);
    else if (level.basis === 'unbounded' || level.basis === 'cascade') level.counted = Math.max(counted, all);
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

  /** Whether this list reaches no node twice. One without a way back is taken to, unless it returns to a type. */
  #isTreeEdge({ field, above }: Level, path: Level[]): boolean {
    if (!above || above.field.subject || above.isShared) return false;
    const wayBack = this.#wayBack(field);
    if (wayBack) return wayBack === 'single';
    const { schema } = this.#reading;
    const { members } = schema.lookups(field.type);
    const isAlike = ({ field: { type } }: Level) =>
      type === field.type || members.has(type) || schema.lookups(type).members.has(field.type);
    return !path.some(isAlike);
  }

  #wayBack({ type, inverse, reverse }: Field): 'single' | 'list' | undefined {
    const name = inverse ?? reverse;
    return name === undefined ? undefined : this.#reading.schema.field(type, name).isList ? 'list' : 'single';
  }
}
