import { type Finding, finding } from '../check/finding.ts';
import type { Layout, StoredField } from './layout.ts';
import type { StoredData } from './stored-data.ts';

/** A schema that is to replace another, over some data. */
export interface Change {
  /** Absent if Dgraph has no GraphQL schema yet. It may still have data. */
  before: Layout | undefined;
  after: Layout;
  data: StoredData;
}

export const MANUAL = 'docs/changing-a-schema.md';
export const RUN_FIRST = `First send this to Dgraph's /mutate?commitNow=true as application/rdf (${MANUAL})`;

export const counted = (count: number) => `${count.toLocaleString('en')} node${count === 1 ? '' : 's'}`;

/** Nothing if no node is harmed. The message gets their number in words. */
export function breaking(
  count: number,
  place: string,
  message: (nodes: string) => string,
  remedy: string,
): Finding[] {
  return count > 0 ? [finding('breaking_change', place, message(counted(count)), remedy)] : [];
}

/** Asks about one thing after another, since the Dgraph may be serving an app. */
export async function inTurn<Item>(
  items: Item[],
  examine: (item: Item) => Promise<Finding[]>,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const item of items) findings.push(...(await examine(item)));
  return findings;
}

/** The fields of the new schema's object types, each with the one that showed its values so far. */
export function pairsIn({ before, after }: Change): [field: StoredField, was: StoredField | undefined][] {
  return after.objects.flatMap(({ fields }) => fields).map((field) => [field, before?.counterpartOf(field)]);
}
