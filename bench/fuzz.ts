import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { findDgraphBinary } from '../cli/dgraph/cluster.ts';
import { startRig } from '../test/fuzz/rig.ts';
import { runFuzz } from '../test/fuzz/run.ts';
import { buildWorker } from '../test/support/build.ts';

const TIME_LIMIT_MINUTES = 120;
const BREACHES_SHOWN = 100;

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

const { values } = parseArgs({
  options: { requests: { type: 'string', default: '100000' }, seed: { type: 'string', default: '1' } },
});
const [count, seed] = [Number(values.requests), Number(values.seed)];
if (!(count > 0) || !Number.isInteger(seed)) abort('--requests and --seed take whole numbers.');
const binary = findDgraphBinary() ?? abort('The random run needs a Dgraph binary: set DGRAPH_BIN.');
const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-fuzz-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));
setTimeout(abort, TIME_LIMIT_MINUTES * 60_000, `Gave up after ${TIME_LIMIT_MINUTES} minutes.`).unref();

const rig = await startRig(binary, await buildWorker('src/worker.ts', folder));
console.log(`Dgraph ${rig.version}, seed ${seed}`);
let shown = 0;
const report: Parameters<typeof runFuzz>[3] = ({ requests, breaches }) => {
  for (; shown < Math.min(breaches.length, BREACHES_SHOWN); shown++)
    console.log(JSON.stringify(breaches[shown]).replace(/(.)\1{99,}/g, '$1…'));
  console.log(`${requests} requests, ${breaches.length} breaches`);
};
const tally = await runFuzz(rig, seed, count, report).finally(rig.stop);
report(tally);
console.table(tally.outcomes);
console.log(tally.breaches.length > 0 ? 'A guarantee was BROKEN.' : 'Every guarantee held.');
process.exit(tally.breaches.length > 0 ? 1 : 0);
