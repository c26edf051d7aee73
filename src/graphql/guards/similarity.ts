import { demandNumber, demandNumeral, HarmfulValue, isAbsent, itemsOf, numberOf } from './items.ts';
import { checkEnum } from './named-values.ts';

// Dgraph sets memory aside for as many results, however few nodes there are.
const MAX_TOP_K = 1_000_000;

/** Checks the arguments of a search by embedding. `fieldNames` are those of its type. */
export function checkSimilarity(args: Record<string, unknown>, fieldNames: string[]): void {
  const topK = numberOf(args.topK);
  if (topK < 1 || topK > MAX_TOP_K) throw new HarmfulValue(`"topK" must be from 1 to ${MAX_TOP_K}`);
  checkEnum(args.by, fieldNames);
  if ('vector' in args) checkVector(args.vector, '"vector"');
  if (!isAbsent(args.distance_threshold)) demandNumeral(args.distance_threshold, '"distance_threshold"');
}

export function checkVector(vector: unknown, what: string): void {
  const items = itemsOf(vector);
  if (items.length === 0) throw new HarmfulValue(`${what} must not be empty`);
  const eachItem = `each item of ${what}`;
  for (const item of items) demandNumber(item, eachItem);
}
