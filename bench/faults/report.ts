import { BREACHES, type Breach, type Findings, misindexed, missedRemovals } from '../../test/faults/audit.ts';
import { BANK_KINDS } from '../../test/faults/bank/tellers.ts';
import type { Entry } from '../../test/faults/operations.ts';
import type { Run } from '../../test/faults/run.ts';
import { figure, printTable } from '../markdown.ts';

const EXAMPLES = 5;
const KINDS = ['Reads', 'Mixed writes', 'Contending writes'];

const isUnknown = ({ code }: { code: string }) => code === 'MUTATION_OUTCOME_UNKNOWN';

export function printRun({ rounds, entries, replicas }: Run): void {
  printTable(
    'Rounds',
    ['Round', 'Seconds', ...KINDS, 'Failed reads', 'Unknown writes', 'Median read, ms', 'Slowest read, ms'],
    rounds.map(({ name, seconds, entries }) => {
      const times = entries.flatMap(({ kind, ms }) => (kind === 'read' ? [ms] : [])).sort((a, b) => a - b);
      const failed = entries.filter(({ kind, code }) => kind === 'read' && code !== 'OK');
      const unknown = entries.filter(isUnknown);
      const values = [
        seconds,
        ...countKinds(entries),
        failed.length,
        unknown.length,
        times[times.length >> 1],
        times.at(-1),
      ];
      return [name, ...values.map((value) => figure(value ?? Number.NaN))];
    }),
  );
  printTable(
    'Answers',
    ['Answer', ...KINDS],
    [...Map.groupBy(entries, ({ code }) => code)].map(([code, answered]) => [
      code,
      ...countKinds(answered).map((count) => figure(count)),
    ]),
  );
  const held = new Set(replicas[0]?.marks);
  const unknown = entries.filter(isUnknown);
  const applied = unknown.filter(({ kind, token }) => held.has(token) !== (kind === 'remove'));
  console.log(`Of ${unknown.length} writes with an unknown outcome, ${applied.length} had been applied.\n`);
  console.log(`Entries that are wrong in an Alpha's own type index: ${misindexed(replicas).length}.\n`);
  console.log(`Deletes for which Dgraph missed the node: ${missedRemovals(entries, replicas).length}.\n`);
}

export function printBank({ receipts, books }: Run): void {
  printTable(
    'The bank',
    ['Answer', 'Transfers', 'Readings of the total'],
    [...Map.groupBy(receipts, ({ code }) => code)].map(([code, answered]) => [
      code,
      ...BANK_KINDS.map((kind) => figure(answered.filter((receipt) => receipt.kind === kind).length)),
    ]),
  );
  const recorded = new Set(books[0]?.transfers.map(({ token }) => token));
  const unknown = receipts.filter(isUnknown);
  const applied = unknown.filter(({ token }) => recorded.has(token));
  console.log(
    `Of ${unknown.length} transfers with an unknown outcome, ${applied.length} had been applied.\n`,
  );
}

export function printFindings(findings: Findings, guarantees: readonly Breach[]): void {
  printTable(
    'Guarantees',
    ['Check', 'Count'],
    guarantees.map((breach) => {
      const tokens = findings[breach];
      const count = tokens ? `${tokens.length}, such as ${tokens.slice(0, EXAMPLES).join(' ')}` : '0';
      return [BREACHES[breach], count];
    }),
  );
}

function countKinds(entries: readonly Entry[]): number[] {
  const { read = [], add = [], remove = [], contend = [] } = Object.groupBy(entries, ({ kind }) => kind);
  return [read.length, add.length + remove.length, contend.length];
}
