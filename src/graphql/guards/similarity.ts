import { numberOf } from '../../base/json.ts';
import { isAbsent, itemsOf } from '../document/values.ts';
import type { Lookups } from '../schema/lookups.ts';
import { checkSpelling, demandNumber, demandNumeral, HarmfulValue } from './items.ts';

// Dgraph sets memory aside for as many results, however few nodes there are.
const MAX_TOP_K = 1_000_000;

/** Checks the arguments of a search by embedding. `lookups` are those of its type. */
export function checkSimilarity(args: Record<string, unknown>, lookups: Lookups): void {
  const topK = numberOf(args.topK);
  if (topK < 1 || topK > MAX_TOP_K) throw new HarmfulValue(`"topK" must be from 1 to ${MAX_TOP_K}`);
  checkSpelling(args.by, lookups);
  if ('vector' in args) checkVector(args.vector, '"vector"');
  if (!isAbsent(args.distance_threshold)) demandNumeral(args.distance_threshold, '"distance_threshold"');
}

export function checkVector(vector: unknown, what: string): void {
  const items = itemsOf(vector);
  if (items.length === 0) throw new HarmfulValue(`${what} must not be empty`);
  const eachItem = `each item of ${what}`;
  for (const item of items) demandNumber(item, eachItem);
}
