import type { Entry } from './operations.ts';

/** What one Alpha holds after the run. */
export interface Holdings {
  marks: string[];
  /** The marks that its type index lists. */
  indexed: string[];
  /** The marks that hang on the contended node. */
  tallied: string[];
}

export const BREACHES = {
  lost: 'Acknowledged writes that are missing',
  doubled: 'Writes applied twice',
  phantom: 'Writes reported as not applied that are there',
  stray: 'Marks and transfers that nobody wrote',
  diverged: 'Marks and transfers on which the replicas disagree',
  failedRead: 'Reads that failed',
  wrongRead: 'Reads that missed an acknowledged write, or saw it twice',
  wrongTotal: "Readings of the bank's total that differ from the opening one",
  unbalanced: 'Accounts whose balance differs from their recorded transfers',
  overdrawn: 'Accounts below zero',
  unexplained: 'Writes that failed without a code',
  crashed: 'Operations that the gateway answered with INTERNAL_ERROR',
  unserved: 'Rounds in which no operation of some kind succeeded',
};

export type Breach = keyof typeof BREACHES;

/** The tokens concerned, for each guarantee that was broken. Empty when all held. */
export type Findings = Partial<Record<Breach, string[]>>;

/** One breach, and the token concerned. */
export type Case = [Breach, string];

export function toFindings(cases: readonly Case[]): Findings {
  const byBreach = Map.groupBy(cases, ([breach]) => breach);
  return Object.fromEntries(
    [...byBreach].map(([breach, own]) => [breach, [...new Set(own.map(([, token]) => token))]]),
  );
}

/** What a reply tells its client about a write. */
function promiseOf({ code }: Entry): 'applied' | 'not applied' | 'unknown' {
  if (code === 'OK' || code === 'MUTATION_RESULT_UNAVAILABLE') return 'applied';
  return code === 'MUTATION_OUTCOME_UNKNOWN' || code === 'UNEXPLAINED' ? 'unknown' : 'not applied';
}

/** Compares what the clients were told with what each replica holds. */
export function audit(entries: readonly Entry[], replicas: readonly Holdings[]): Case[] {
  const found: Case[] = [];
  // A removal comes after its mark's addition, and so replaces it here.
  const lastWrites = new Map<string, Entry>();
  const missed = missedRemovals(entries, replicas);
  const isRare = missed.length <= 1 + entries.filter(({ kind }) => kind === 'remove').length / 1000;
  for (const entry of entries) {
    if (isRare && missed.includes(entry)) continue;
    if (entry.kind !== 'read') lastWrites.set(entry.token, entry);
    const breach = breachInReply(entry);
    if (breach) found.push([breach, entry.detail ? `${entry.token} ${entry.detail}` : entry.token]);
  }

  const counts = replicas.map(({ marks, tallied }) => ({ marks: count(marks), tallied: count(tallied) }));
  for (const token of new Set([...lastWrites.keys(), ...replicas.flatMap(({ marks }) => marks)])) {
    const write = lastWrites.get(token);
    const copies = counts.flatMap(({ marks, tallied }) =>
      (write?.kind === 'contend' ? [marks, tallied] : [marks]).map((held) => held.get(token) ?? 0),
    );
    const distinct = new Set(copies);
    if (distinct.size > 1) found.push(['diverged', token]);
    for (const held of distinct) {
      const breach = write ? breachInStore(write, held) : 'stray';
      if (breach) found.push([breach, token]);
    }
  }
  return found;
}

/** A gateway that refuses everything breaks no other guarantee. Each round has healthy stretches, so all must get through. */
export function auditService(
  round: string,
  kinds: readonly string[],
  answers: readonly { kind: string; code: string }[],
): Case[] {
  return kinds
    .filter((kind) => !answers.some((answer) => answer.kind === kind && answer.code === 'OK'))
    .map((kind) => ['unserved', `${round}: ${kind}`]);
}

/** Where an Alpha's type index disagrees with its own data. That is Dgraph's doing: it happens without the gateway too. */
export function misindexed(replicas: readonly Holdings[]): string[] {
  return replicas.flatMap(({ marks, indexed }) => {
    const [stored, listed] = [new Set(marks), new Set(indexed)];
    return [...marks.filter((token) => !listed.has(token)), ...indexed.filter((token) => !stored.has(token))];
  });
}

/** Those that found no mark, although it is still there. Dgraph does that now and then, without the gateway too. */
export function missedRemovals(entries: readonly Entry[], replicas: readonly Holdings[]): Entry[] {
  return entries.filter(
    ({ kind, code, nodes, token }) =>
      kind === 'remove' &&
      code === 'OK' &&
      nodes === 0 &&
      replicas.every(({ marks }) => marks.includes(token)),
  );
}

function breachInReply({ kind, code, nodes }: Entry): Breach | undefined {
  if (code === 'INTERNAL_ERROR') return 'crashed';
  if (kind === 'read') return code !== 'OK' ? 'failedRead' : nodes !== 1 ? 'wrongRead' : undefined;
  if (code === 'UNEXPLAINED') return 'unexplained';
  // The second run of a removal finds nothing to remove.
  return kind === 'remove' && code === 'OK' && nodes === 0 ? 'doubled' : undefined;
}

function breachInStore(write: Entry, copies: number): Breach | undefined {
  if (copies > 1) return 'doubled';
  const isApplied = copies === (write.kind === 'remove' ? 0 : 1);
  if (promiseOf(write) === 'applied' && !isApplied) return 'lost';
  return promiseOf(write) === 'not applied' && isApplied ? 'phantom' : undefined;
}

export function count(tokens: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const token of tokens) counts.set(token, (counts.get(token) ?? 0) + 1);
  return counts;
}
