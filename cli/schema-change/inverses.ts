import type { Finding } from '../check/finding.ts';
import { breaking, type Change, inTurn, pairsIn, RUN_FIRST } from './change.ts';
import { bracketed, isOfAny, nodesOf } from './dql.ts';
import type { StoredField, StoredType } from './layout.ts';

const STATEMENTS_SHOWN = 50;

type Link = [from: string, to: string];

/** The edges of a new `@hasInverse` that lack their other end. Dgraph adds that only when it writes an edge. */
export function oneEndedEdges(change: Change): Promise<Finding[]> {
  const { before, after } = change;
  return inTurn(pairsIn(change), async ([field, was]) => {
    const back = after.inverseOf(field);
    if (!back) return [];
    if (was && before?.inverseOf(was)?.address === back.address) return [];

    const targets = after.membersOf(field.type);
    const links = await linksOf(field, [field.owner], targets, change);
    if (links.length === 0) return [];
    const returning = await linksOf(back, targets, after.membersOf(back.type), change);
    const complete = new Set(returning.map(([from, to]) => `${to} ${from}`));
    const lacking = links.filter(([from, to]) => !complete.has(`${from} ${to}`));
    return breaking(
      new Set(lacking.map(([, to]) => to)).size,
      back.place,
      (nodes) =>
        `It is now the inverse of ${field.place}, but on ${nodes} it lacks the edge back, so reading it would miss those.`,
      remedyFor(field, back, lacking, returning, change),
    );
  });
}

async function linksOf(
  edge: StoredField,
  sources: StoredType[],
  targets: StoredType[],
  { data }: Change,
): Promise<Link[]> {
  if (data.predicateOf(edge)?.type !== 'uid' || targets.length === 0) return [];
  const links: Link[] = [];
  const selection = `@filter(${isOfAny(targets)}) { uid }`;
  for (const source of sources)
    for await (const { uid, values } of data.rows<{ uid: string }>(edge, nodesOf(source), selection))
      for (const target of values) links.push([uid, target.uid]);
  return links;
}

function remedyFor(
  field: StoredField,
  back: StoredField,
  lacking: Link[],
  returning: Link[],
  { data }: Change,
) {
  if (!back.isList) {
    const holders = [...lacking.map(([, to]) => to), ...returning.map(([from]) => from)];
    if (new Set(holders).size < holders.length)
      return `Some of them would need more than one edge back. Make ${back.place} a list, or remove those edges first.`;
    // Dgraph would guess that a predicate which it lacks is a list.
    if (!data.has(back))
      return `Release ${back.place} without @hasInverse first. Check then gives the backfill to run.`;
  }
  const shown = lacking.slice(0, STATEMENTS_SHOWN);
  const statements = shown.map(([from, to]) => `  <${to}> ${bracketed(back.predicate)} <${from}> .`);
  const rest =
    lacking.length > shown.length
      ? `. It has ${shown.length} of the ${lacking.length} edges, and check then gives the next`
      : '';
  const reverse =
    back.isList && !data.has(back)
      ? `In place of @hasInverse, @dgraph(pred: ${JSON.stringify(`~${field.predicate}`)}) on ${back.place} needs no backfill. Otherwise, write the missing ends. `
      : '';
  return `${reverse}${RUN_FIRST}${rest}:\n{ set {\n${statements.join('\n')}\n} }`;
}
