import { setTimeout as sleep } from 'node:timers/promises';
import { callGraphql } from '../../cli/dgraph/admin.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { audit, auditService, type Findings, type Holdings, toFindings } from './audit.ts';
import { auditBank } from './bank/audit.ts';
import { type Books, booksOf, openAccounts } from './bank/books.ts';
import { BANK_KINDS, type Receipt, Tellers } from './bank/tellers.ts';
import { type Entry, KINDS } from './operations.ts';
import { Traffic, type TrafficOptions } from './traffic.ts';

export interface Round {
  name: string;
  /** The least number of mixed operations. Traffic also goes on while an Alpha starts. */
  operations: number;
  /** How long the fault lasts, for one that lets few operations through. Otherwise their number ends it. */
  seconds?: number;
  /** Brings the fault about, and returns what ends it. */
  strike(): Promise<() => unknown>;
}

export interface RunOptions extends Omit<TrafficOptions, 'tally'> {
  alphaUrls: string[];
  rounds: Round[];
  /** Clients of the bank, whose routes the gateways must then have. Without any, there is no bank. */
  tellers?: number;
}

export interface Run {
  rounds: { name: string; seconds: number; entries: Entry[]; receipts: Receipt[] }[];
  entries: Entry[];
  replicas: Holdings[];
  receipts: Receipt[];
  books: Books[];
  findings: Findings;
}

/** Sends traffic through the gateway during each round's fault, then asks every Alpha directly what it holds. */
export async function runFaults({ alphaUrls, rounds, tellers = 0, ...options }: RunOptions): Promise<Run> {
  const hasBank = tellers > 0;
  if (hasBank) await openAccounts(alphaUrls[0] as string);
  const traffic = new Traffic({ ...options, tally: await addTally(alphaUrls[0] as string) });
  const bank = new Tellers(options.gatewayUrls, tellers);
  const [{ entries }, { receipts }] = [traffic, bank];
  const spans: { name: string; seconds: number; firstEntry: number; firstReceipt: number }[] = [];
  try {
    for (const { name, operations, seconds, strike } of rounds) {
      const [firstEntry, firstReceipt, start] = [entries.length, receipts.length, performance.now()];
      await traffic.pass(operations * 0.2);
      const heal = await strike();
      await (seconds ? sleep(seconds * 1000) : traffic.pass(operations * 0.4));
      await heal();
      await traffic.pass(operations * 0.4);
      spans.push({ name, firstEntry, firstReceipt, seconds: (performance.now() - start) / 1000 });
    }
  } finally {
    await Promise.all([traffic.stop(), bank.stop()]);
  }

  const replicas = await Promise.all(alphaUrls.map(holdingsOf));
  const books = hasBank ? await Promise.all(alphaUrls.map(booksOf)) : [];
  const played = spans.map(({ firstEntry, firstReceipt, ...span }, index) => ({
    ...span,
    entries: entries.slice(firstEntry, spans[index + 1]?.firstEntry),
    receipts: receipts.slice(firstReceipt, spans[index + 1]?.firstReceipt),
  }));
  const kinds = hasBank ? [...KINDS, ...BANK_KINDS] : KINDS;
  const findings = toFindings([
    ...audit(entries, replicas),
    ...auditBank(receipts, books),
    ...played.flatMap((round) => auditService(round.name, kinds, [...round.entries, ...round.receipts])),
  ]);
  return { rounds: played, entries, replicas, receipts, books, findings };
}

async function addTally(alphaUrl: string): Promise<string> {
  const { addTally } = await callGraphql<{ addTally: { tally: [{ id: string }] } }>(
    `${alphaUrl}/graphql`,
    'mutation { addTally(input: [{ last: "" }]) { tally { id } } }',
    {},
  );
  return addTally.tally[0].id;
}

type Marks = { token?: string }[];

// By DQL, because GraphQL lists nodes through the type index, and that can go wrong while the data is right.
const HOLDINGS = `{
  stored(func: has(Mark.token)) { token: Mark.token }
  indexed(func: type(Mark)) { uid token: Mark.token }
  tallies(func: has(Tally.marks)) { marks: Tally.marks { token: Mark.token } }
}`;

async function holdingsOf(alphaUrl: string): Promise<Holdings> {
  const { stored, indexed, tallies } = await retry('an Alpha to list its marks', () =>
    callGraphql<{ stored: Marks; indexed: Marks; tallies: { marks: Marks }[] }>(
      `${alphaUrl}/query`,
      HOLDINGS,
      {},
    ),
  );
  const tokens = (marks: Marks) => marks.map(({ token }) => token ?? '(a removed mark)');
  return {
    marks: tokens(stored),
    indexed: tokens(indexed),
    tallied: tallies.flatMap(({ marks }) => tokens(marks)),
  };
}
