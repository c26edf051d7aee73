import { type Breach, type Case, count } from '../audit.ts';
import { ACCOUNTS, type Books, OPENING_BALANCE, TOTAL } from './books.ts';
import type { Receipt } from './tellers.ts';

const IN_DOUBT = ['MUTATION_OUTCOME_UNKNOWN', 'UNEXPLAINED'];

/** Compares what the tellers were told with each replica's books, and the books with themselves. */
export function auditBank(receipts: readonly Receipt[], replicas: readonly Books[]): Case[] {
  return [
    ...receipts.flatMap(auditReceipt),
    ...auditRecords(receipts, replicas),
    ...replicas.flatMap(auditBalances),
  ];
}

function auditReceipt({ kind, token, code, detail, total }: Receipt): Case[] {
  if (code === 'INTERNAL_ERROR') return [['crashed', token]];
  if (code === 'UNEXPLAINED') return [['unexplained', `${token} ${detail}`]];
  return kind === 'total' && code === 'OK' && total !== TOTAL
    ? [['wrongTotal', `${token} saw ${total}`]]
    : [];
}

function auditRecords(receipts: readonly Receipt[], replicas: readonly Books[]): Case[] {
  const codes = new Map(
    receipts.filter(({ kind }) => kind === 'transfer').map(({ token, code }) => [token, code]),
  );
  const counts = replicas.map(({ transfers }) => count(transfers.map(({ token }) => token)));
  const found: Case[] = [];
  for (const token of new Set([...codes.keys(), ...counts.flatMap((held) => [...held.keys()])])) {
    const distinct = new Set(counts.map((held) => held.get(token) ?? 0));
    if (distinct.size > 1) found.push(['diverged', token]);
    for (const copies of distinct) {
      const breach = breachInRecord(codes.get(token), copies);
      if (breach) found.push([breach, token]);
    }
  }
  return found;
}

function breachInRecord(code: string | undefined, copies: number): Breach | undefined {
  if (code === undefined) return 'stray';
  if (copies > 1) return 'doubled';
  if (code === 'OK') return copies === 0 ? 'lost' : undefined;
  return copies === 1 && !IN_DOUBT.includes(code) ? 'phantom' : undefined;
}

function auditBalances({ accounts, transfers }: Books): Case[] {
  const found: Case[] = [];
  const total = sum(accounts.map(({ balance }) => balance));
  if (total !== TOTAL) found.push(['wrongTotal', `an Alpha holds ${total}`]);
  for (const name of ACCOUNTS) {
    const balance = accounts.find((account) => account.name === name)?.balance ?? Number.NaN;
    const moved = (end: 'from' | 'to') =>
      sum(transfers.map((each) => (each[end] === name ? each.amount : 0)));
    const due = OPENING_BALANCE + moved('to') - moved('from');
    if (balance !== due) found.push(['unbalanced', `${name} has ${balance} for ${due}`]);
    if (balance < 0) found.push(['overdrawn', name]);
  }
  return found;
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
