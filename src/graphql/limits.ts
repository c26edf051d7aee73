import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { adviceOn } from './cost/advice.ts';
import type { Cost } from './cost/estimate.ts';
import { tooManyTokens } from './refusals.ts';
import type { Size } from './tree/budget.ts';
import { isIntrospection, type Selection, type Tree } from './tree/tree.ts';

/** What a request has used so far. The entries of a batch share one. */
export interface Usage {
  tokens: number;
  aliases: number;
  cost: number;
  size?: Size;
}

export const noUsage = (): Usage => ({ tokens: 0, aliases: 0, cost: 0 });

// The standard introspection query is deeper than any sensible MAX_DEPTH, and fits these with room to spare.
const INTROSPECTION = { depth: 20, listNesting: 2, branchAliases: 3 };
const TYPE_LISTS = new Set(['fields', 'inputFields', 'interfaces', 'possibleTypes']);
// Dgraph takes about a microsecond for each, and can't be cancelled meanwhile.
const MAX_COMPARISONS = 500_000;

/** Is given each refusal for depth, aliases or cost. It throws it, unless LIMITS_MODE is `report`. */
export type OnExceeded = (refusal: GatewayError) => void;

/** `branchAliases` each repeat a whole subtree. `listNesting` counts the lists that lead from one type to others. */
type Shape = Record<'depth' | 'aliases' | 'branchAliases' | 'listNesting' | 'comparisons', number>;

function shapeOf(roots: Selection[]): Shape {
  const shape = { depth: 0, aliases: 0, branchAliases: 0, listNesting: 0, comparisons: 0 };
  measure(shape, roots, 1, 0);
  return shape;
}

function measure(shape: Shape, siblings: Selection[], depth: number, outerLists: number): void {
  shape.depth = Math.max(shape.depth, depth);
  // Only a field in a fragment can share its key with another.
  const byKey = siblings.some(isInFragment) ? Map.groupBy(siblings, ({ key }) => key) : undefined;
  for (const first of siblings) {
    const same = byKey?.get(first.key) ?? [first];
    if (same[0] !== first) continue;
    const alias = same.find(isAliased);
    const lists = outerLists + Number(same.some(isListOfTypes));
    if (alias) shape.aliases++;
    // Asking for several types by name takes an alias for each, and is cheap.
    if (alias && !alias.isLeaf && alias.name !== '__type') shape.branchAliases++;
    shape.listNesting = Math.max(shape.listNesting, lists);
    // A key stays repeated for different types. Dgraph's validator compares each pair, at each level around it.
    shape.comparisons += (depth * same.length * (same.length - 1)) / 2;
    const below = same.length === 1 ? first.below : same.flatMap((each) => each.below);
    if (below.length > 0) measure(shape, below, depth + 1, lists);
  }
}

const isInFragment = ({ fragments }: Selection) => fragments.length > 0;
const isAliased = ({ name, key }: Selection) => name !== key;
const isListOfTypes = ({ name }: Selection) => TYPE_LISTS.has(name);

/** Returns the number of aliases, which count for the whole request. */
export function checkShape({ roots }: Tree, settings: LimitSettings, onExceeded: OnExceeded): number {
  const ofSchema = roots.filter(({ name }) => isIntrospection(name));
  const { depth, aliases, comparisons } = shapeOf(roots.filter(({ name }) => !isIntrospection(name)));
  if (depth > settings.MAX_DEPTH) {
    const message = `The operation is ${depth} levels deep; the limit is ${settings.MAX_DEPTH} (MAX_DEPTH).`;
    onExceeded(new GatewayError('TOO_DEEP', message));
  }
  const introspection = shapeOf(ofSchema);
  if (comparisons + introspection.comparisons > MAX_COMPARISONS) {
    const message = `The operation repeats fields for so many types that validating it takes more than ${MAX_COMPARISONS} comparisons.`;
    throw new GatewayError('TOO_COSTLY', message);
  }
  if (ofSchema.length > 0 && !settings.ALLOW_INTROSPECTION) throw introspectionDisabled();
  if (introspection.depth > INTROSPECTION.depth || introspection.listNesting > INTROSPECTION.listNesting) {
    const limits = `${INTROSPECTION.depth} levels, of which ${INTROSPECTION.listNesting} may be lists of fields or types`;
    throw new GatewayError('TOO_DEEP', `Introspection is limited to ${limits}.`);
  }
  if (introspection.branchAliases > INTROSPECTION.branchAliases) {
    const message = `Introspection is limited to ${INTROSPECTION.branchAliases} aliases on fields that have selections.`;
    throw new GatewayError('TOO_MANY_ALIASES', message);
  }
  return aliases + introspection.aliases;
}

export function introspectionDisabled(): GatewayError {
  return new GatewayError('INTROSPECTION_DISABLED', 'Introspection is switched off (ALLOW_INTROSPECTION).');
}

/** Gives a request's usage with one more operation, unless that would pass a limit. */
export function spend(
  usage: Usage,
  operation: { tokens: number; aliases: number; cost: Cost; size: Size },
  settings: LimitSettings,
  onExceeded: OnExceeded,
): Usage {
  const tokens = usage.tokens + operation.tokens;
  const aliases = usage.aliases + operation.aliases;
  const cost = usage.cost + operation.cost.nodes;
  if (tokens > settings.MAX_TOKENS) throw tooManyTokens(settings.MAX_TOKENS);
  if (aliases > settings.MAX_ALIASES) {
    const message = `The request has ${aliases} aliases; the limit is ${settings.MAX_ALIASES} (MAX_ALIASES).`;
    onExceeded(new GatewayError('TOO_MANY_ALIASES', message));
  }
  if (cost > settings.MAX_COST) {
    const message = `The request's cost is ${cost}; the limit is ${settings.MAX_COST} (MAX_COST).`;
    onExceeded(new GatewayError('TOO_COSTLY', message + adviceOn(operation.cost)));
  }
  return { tokens, aliases, cost, size: operation.size };
}
