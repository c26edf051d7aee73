import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { BREACHES, type Breach } from '../../test/faults/audit.ts';
import { hasOwnNetwork, moveToOwnNetwork } from '../../test/faults/partition.ts';
import { type Plan, runOnRealCluster } from '../../test/faults/real-cluster.ts';
import { buildWorker } from '../../test/support/build.ts';
import { printBank, printFindings, printRun } from './report.ts';

const TIME_LIMIT_MINUTES = 20;
const ALL = Object.keys(BREACHES) as Breach[];
// A read may fail where Dgraph can't serve it. What is said of a write must be true even then.
const ALL_BUT_FAILED_READS = ALL.filter((breach) => breach !== 'failedRead');
const REPLICATED = { alphas: 3, isolates: 3, clients: 16, contenders: 50, tellers: 6 };

interface Trial extends Omit<Plan, 'binary' | 'bundle'> {
  title: string;
  guarantees: Breach[];
}

const TRIALS: Record<string, Trial> = {
  alphas: {
    title: 'Three Alphas, one failing at a time',
    ...REPLICATED,
    rounds: [
      { name: 'Follower killed', operations: 2500, fault: ['follower', 'killed'] },
      { name: 'Leader killed', operations: 2500, fault: ['leader', 'killed'] },
      { name: 'Leader frozen', operations: 1500, fault: ['leader', 'frozen'] },
      { name: 'Leader draining', operations: 1500, fault: ['leader', 'draining'] },
    ],
    guarantees: ALL,
  },
  partition: {
    title: 'Three Alphas, one cut off at a time',
    ...REPLICATED,
    rounds: [
      {
        name: 'Follower cut from the cluster',
        operations: 1500,
        seconds: 20,
        fault: ['follower', 'cutFromCluster'],
      },
      {
        name: 'Leader cut from the cluster',
        operations: 1500,
        seconds: 20,
        fault: ['leader', 'cutFromCluster'],
      },
      {
        name: 'Leader cut from the gateway',
        operations: 1500,
        seconds: 20,
        fault: ['leader', 'cutFromGateway'],
      },
    ],
    guarantees: ALL_BUT_FAILED_READS,
  },
  zero: {
    title: 'Three Alphas whose only Zero fails',
    ...REPLICATED,
    rounds: [
      { name: 'Zero killed', operations: 1500, seconds: 15, fault: ['zero', 'killed'] },
      { name: 'Zero frozen', operations: 1500, seconds: 15, fault: ['zero', 'frozen'] },
    ],
    guarantees: ALL_BUT_FAILED_READS,
  },
  replies: {
    title: 'Three Alphas whose replies to commits get lost',
    ...REPLICATED,
    rounds: [{ name: 'Replies lost', operations: 1500, seconds: 15, fault: 'lostCommitReplies' }],
    guarantees: ALL,
  },
  overload: {
    title: 'One Alpha that admits too few queries',
    alphaFlags: ['--limit', 'max-pending-queries=4'],
    clients: 16,
    contenders: 4,
    tellers: 6,
    rounds: [{ name: 'Overloaded', operations: 3000 }],
    guarantees: ALL_BUT_FAILED_READS,
  },
};

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

const binary = findDgraphBinary() ?? abort('The fault run needs a Dgraph binary: set DGRAPH_BIN.');
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TRIALS);
const trials = names.map(
  (name) => TRIALS[name] ?? abort(`The trials are ${Object.keys(TRIALS).join(', ')}.`),
);
if (names.includes('partition') && !hasOwnNetwork()) {
  moveToOwnNetwork();
  abort(
    'The partition trial needs Linux, with unshare, ip, ss and nft. Name the other trials to run without it.',
  );
}

const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-faults-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
// Exiting is what ends the cluster, and an Alpha that is frozen can't act on a signal itself.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));
setTimeout(abort, TIME_LIMIT_MINUTES * 60_000, `Gave up after ${TIME_LIMIT_MINUTES} minutes.`).unref();

const bundle = await buildWorker('test/fixtures/workers/index.ts', folder);
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}\n`);
for (const { title, guarantees, ...plan } of trials) {
  console.log(`## ${title}\n`);
  const run = await runOnRealCluster({ ...plan, binary, bundle });
  console.log(`Dgraph ${run.version}, load average ${loadavg()[0]?.toFixed(1)}\n`);
  printRun(run);
  printBank(run);
  printFindings(run.findings, guarantees);
  if (guarantees.some((breach) => run.findings[breach])) process.exitCode = 1;
}
console.log(process.exitCode ? 'A guarantee was BROKEN.' : 'Every guarantee held.');
