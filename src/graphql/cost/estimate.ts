import { type ArgumentNode, Kind } from 'graphql';
import { numberOf } from '../../base/json.ts';
import { keepShape } from '../../base/shapes.ts';
import type { Schema } from '../api/schema.ts';
import { type Field, isGeoType } from '../api/types.ts';
import type { Reading } from '../reading/reading.ts';
import { isIntrospection, itemsOf, type Selection } from '../tree/tree.ts';

// A guessed field with a singular name is probably one node. Counting it double still bounds a long chain.
const PROBABLY_SINGLE = 2;

/** A field that has selections, and what it counts as for each node above it. */
export interface Level {
  selection: Selection;
  above: Level | undefined;
  size: number;
  /** What decided the size of a list. */
  basis: 'page' | 'named' | 'cascade' | 'unbounded' | undefined;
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
// Kept finite, since an empty list times Infinity would be NaN, which passes any limit.
const finite = (count: number) => Math.min(count, Number.MAX_SAFE_INTEGER);

/**
 * A result outgrows the stored data only where several paths reach one node, so only such lists multiply.
 * docs/schema.md and src/README.md explain it. In a trusted document, a list without `first` is a choice and counts as one.
 */
export function costOf({ schema, tree }: Reading, unboundedSize: number, isTrusted = false): Cost {
  const estimator = new Estimator(schema, unboundedSize, isTrusted);
  const { nodes, dearest } = estimator.ofSelections(tree.roots, undefined, false);
  return { nodes: Math.round(nodes), dearest };
}

/** What `first` or `topK` allows. Infinity when its value means all, and undefined when the field has neither. */
export function pageSizeOf({ args }: Selection): number | undefined {
  if (!('first' in args || 'topK' in args)) return undefined;
  // To Dgraph, zero or nothing means all, and a negative number counts from the end.
  return finite(Math.ceil(Math.abs(numberOf(args.first ?? args.topK)))) || Infinity;
}

/** How many nodes a field's arguments name: the items of an input, or the ids in a filter. Otherwise Infinity. */
export function namedCountOf({ field, args, filter }: Selection): number {
  if (field.isGuess) return Infinity;
  if (field.generated === 'add' || field.generated === 'entities')
    return itemsOf(args.input ?? args.representations).length;
  return filter?.named ?? Infinity;
}

class Estimator {
  readonly #schema: Schema;
  /** UNBOUNDED_LIST_SIZE. */
  readonly #all: number;
  readonly #isTrusted: boolean;

  constructor(schema: Schema, all: number, isTrusted: boolean) {
    this.#schema = schema;
    this.#all = all;
    this.#isTrusted = isTrusted;
    keepShape(this);
  }

  /** A node has one type, so of the fragments on the members of an interface or union only the dearest counts. */
  ofSelections(selections: Selection[], above: Level | undefined, inCascade: boolean): Cost {
    const byMember = new Map<string, number>();
    let common = 0;
    let dearest = NOTHING;
    for (const selection of selections) {
      if (selection.isLeaf || isIntrospection(selection.name) || isGeoType(selection.field.type)) continue;
      const cascades = inCascade || selection.cascade !== undefined;
      const level = this.#levelOf(selection, above, cascades);
      const inner = this.ofSelections(selection.below, level, cascades);
      const nodes = finite(level.size * (1 + inner.nodes));
      if (nodes > dearest.nodes) dearest = { nodes, dearest: inner.dearest ?? level };
      if (selection.fragments.length !== 1 || !above?.selection.field.type) common += nodes;
      else for (const member of selection.members) byMember.set(member, (byMember.get(member) ?? 0) + nodes);
    }
    const ofMember = byMember.size > 0 ? Math.max(...byMember.values()) : 0;
    return { nodes: finite(common + ofMember), dearest: dearest.dearest };
  }

  #levelOf(selection: Selection, above: Level | undefined, cascades: boolean): Level {
    const { field } = selection;
    const counted = above?.counted ?? 1;
    const level: Level = { selection, above, size: 1, basis: undefined, counted, isShared: false };
    if (field.isList) this.#sizeList(level, cascades);
    else if (field.mayBeList) level.size = PROBABLY_SINGLE;
    else if (above) level.isShared = above.isShared || this.#wayBack(field) !== 'single';
    return level;
  }

  /** A small `first` takes its share of what the path would count without it, so that it never costs more. */
  #sizeList(level: Level, cascades: boolean): void {
    const { selection, counted } = level;
    const { name, field } = selection;
    const all = this.#all;
    const path: Selection[] = [];
    for (let outer = selection.above; outer; outer = outer.above) path.push(outer);
    const isTree = !field.isGuess && this.#isTreeEdge(level, path);
    const isRepeated = path.some((outer) => outer.name === name && outer.field.type === field.type);
    const least = Math.round(Math.sqrt(all));
    const weight =
      isTree || isRepeated || field.isGuess ? all : Math.max(least, Math.min(all, (all * least) / counted));
    this.#bound(level, weight, cascades);

    // Of tree edges below one another, only the largest counts.
    if (isTree && level.size > 0) level.size = Math.max(1, level.size / counted);
    if (isTree) level.counted = Math.max(counted, counted * level.size);
    else if (level.basis !== 'named' && level.size <= all)
      level.counted = Math.max(counted, Math.min(all, counted * level.size));
  }

  #bound(level: Level, weight: number, cascades: boolean): void {
    const { selection, above } = level;
    // A mutation's payload lists the nodes that its input names.
    const written = above?.selection.field.subject ? namedCountOf(above.selection) : Infinity;
    const named = Math.min(written, namedCountOf(selection));
    const page = pageSizeOf(selection);
    const first = page ?? Infinity;
    const isSmall = first <= this.#all;
    // @cascade pages after it has fetched everything.
    const paged = !isSmall ? first : cascades ? weight : Math.min(first, weight);
    const isFixed = page === undefined || (isSmall && !selection.node.arguments?.some(isPageInVariable));
    if (named < paged) [level.size, level.basis] = [named, 'named'];
    else if (this.#isTrusted && isFixed) level.size = 1;
    else if (paged < Infinity) [level.size, level.basis] = [paged, paged > first ? 'cascade' : 'page'];
    else [level.size, level.basis] = [weight, 'unbounded'];
  }

  /** Whether this list reaches no node twice. One without a way back is taken to, unless it returns to a type. */
  #isTreeEdge({ selection: { field }, above }: Level, path: Selection[]): boolean {
    if (!above || above.selection.field.subject || above.isShared) return false;
    const wayBack = this.#wayBack(field);
    if (wayBack) return wayBack === 'single';
    const includes = (outer: string, inner: string) =>
      outer === inner || this.#schema.output(outer)?.members.has(inner);
    const isAlike = ({ field: { type } }: Selection) =>
      includes(type, field.type) || includes(field.type, type);
    return !path.some(isAlike);
  }

  #wayBack({ type, inverse, reverse }: Field): 'single' | 'list' | undefined {
    const name = inverse ?? reverse;
    return name === undefined ? undefined : this.#schema.field(type, name).isList ? 'list' : 'single';
  }
}

const isPageInVariable = ({ name, value }: ArgumentNode) =>
  (name.value === 'first' || name.value === 'topK') && value.kind === Kind.VARIABLE;
