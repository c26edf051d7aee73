import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { buildWorker } from '../../test/support/build.ts';
import { BREACHES, type Breach } from './audit.ts';
import { type Plan, runOnRealCluster } from './real-cluster.ts';
import { printFindings, printRun } from './report.ts';

const TIME_LIMIT_MINUTES = 20;
const ALL = Object.keys(BREACHES) as Breach[];

const TRIALS: (Omit<Plan, 'binary' | 'bundle'> & { title: string; guarantees: Breach[] })[] = [
  {
    title: 'Three Alphas, one failing at a time',
    alphas: 3,
    clients: 16,
    contenders: 50,
    rounds: [
      { name: 'Follower killed', operations: 5000, fault: ['follower', 'killed'] },
      { name: 'Leader killed', operations: 5000, fault: ['leader', 'killed'] },
      { name: 'Leader frozen', operations: 1500, fault: ['leader', 'frozen'] },
      { name: 'Leader draining', operations: 1500, fault: ['leader', 'draining'] },
    ],
    guarantees: ALL,
  },
  {
    title: 'One Alpha that admits too few queries',
    alphaFlags: ['--limit', 'max-pending-queries=4'],
    clients: 16,
    contenders: 4,
    rounds: [{ name: 'Overloaded', operations: 3000 }],
    // Shedding reads is the right answer to lasting overload.
    guarantees: ALL.filter((breach) => breach !== 'failedRead'),
  },
];

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

const binary = findDgraphBinary() ?? abort('The fault run needs a Dgraph binary: set DGRAPH_BIN.');
const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-faults-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
// Exiting is what ends the cluster, and an Alpha that is frozen can't act on a signal itself.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));
setTimeout(abort, TIME_LIMIT_MINUTES * 60_000, `Gave up after ${TIME_LIMIT_MINUTES} minutes.`).unref();

const bundle = await buildWorker('src/worker.ts', folder);
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}\n`);
for (const { title, guarantees, ...plan } of TRIALS) {
  console.log(`## ${title}\n`);
  const run = await runOnRealCluster({ ...plan, binary, bundle });
  console.log(`Dgraph ${run.version}, load average ${loadavg()[0]?.toFixed(1)}\n`);
  printRun(run);
  printFindings(run.findings, guarantees);
  if (guarantees.some((breach) => run.findings[breach])) process.exitCode = 1;
}
console.log(process.exitCode ? 'A guarantee was BROKEN.' : 'Every guarantee held.');
