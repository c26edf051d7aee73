import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { findDgraphBinary } from '../cli/dgraph/cluster.ts';
import { generateSubjects, runRespellings } from '../test/fuzz/parsing.ts';
import { Random } from '../test/fuzz/random.ts';
import { startRig } from '../test/fuzz/rig.ts';
import { runFuzz } from '../test/fuzz/run.ts';
import { BLOG } from '../test/fuzz/schemas/blog.ts';
import { FIXED, type Subject } from '../test/fuzz/schemas/subject.ts';
import { Tally } from '../test/fuzz/tally.ts';
import { buildWorker } from '../test/support/build.ts';

const TIME_LIMIT_MINUTES = 120;
const BREACHES_SHOWN = 300;
const GENERATED_PER_BATCH = 10;
const RESPELLINGS_PER_BATCH = 300;
const REQUESTS_PER_SCHEMA = { blog: 1000, other: 100 };

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

const { values } = parseArgs({
  options: {
    requests: { type: 'string', default: '100000' },
    seed: { type: 'string', default: '1' },
    minutes: { type: 'string', default: '100' },
    // Names of schemas, `generated` or `respellings`, with commas between them.
    only: { type: 'string' },
  },
});
const [count, seed, minutes] = [Number(values.requests), Number(values.seed), Number(values.minutes)];
if (!(count > 0 && minutes > 0) || !Number.isInteger(seed))
  abort('--requests, --seed and --minutes take numbers.');
const parts = [BLOG, ...FIXED].map(({ name }) => name).concat('generated', 'respellings');
const wanted = values.only?.split(',') ?? parts;
if (!wanted.every((name) => parts.includes(name))) abort(`--only takes ${parts.join(', ')}.`);
const binary = findDgraphBinary() ?? abort('The random run needs a Dgraph binary: set DGRAPH_BIN.');
const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-fuzz-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));
setTimeout(abort, TIME_LIMIT_MINUTES * 60_000, `Gave up after ${TIME_LIMIT_MINUTES} minutes.`).unref();

const rig = await startRig(binary, await buildWorker('src/worker.ts', folder));
console.log(`Dgraph ${rig.version}, seed ${seed}`);
const tally = new Tally();
const run = {
  rig,
  random: new Random(seed),
  tally,
  signal: AbortSignal.timeout(Math.ceil(minutes * 60_000)),
};
let shown = 0;

/** Prints what is new, and says whether to go on. */
function report(): boolean {
  for (; shown < Math.min(tally.breaches.length, BREACHES_SHOWN); shown++)
    console.log(JSON.stringify(tally.breaches[shown]).replace(/(.)\1{99,}/g, '$1…'));
  console.log(
    `${tally.requests} requests, ${tally.effectiveWrites} writes that changed data, ${tally.subjects.size} schemas, ${tally.breaches.length} breaches`,
  );
  return tally.requests < count && !run.signal.aborted;
}

async function load(subjects: Subject[]): Promise<void> {
  if (!isDeepStrictEqual(subjects, rig.subjects)) await rig.load(subjects);
}

async function runBatch(batch: number): Promise<boolean> {
  const generated = wanted.includes('generated')
    ? await generateSubjects(run, batch, GENERATED_PER_BATCH)
    : [];
  const subjects = [...FIXED.filter(({ name }) => wanted.includes(name)), ...generated];
  if (wanted.includes(BLOG.name)) {
    await load([BLOG]);
    if (!(await runFuzz(run, REQUESTS_PER_SCHEMA.blog)) || !report()) return false;
  }
  if (wanted.includes('respellings'))
    await runRespellings(run, [...FIXED, ...generated], RESPELLINGS_PER_BATCH);
  if (subjects.length === 0) return report();
  await load(subjects);
  return (await runFuzz(run, REQUESTS_PER_SCHEMA.other)) && report();
}

try {
  for (let batch = 0; await runBatch(batch); batch++);
} finally {
  await rig.stop();
  report();
}
console.table(tally.outcomes);
console.log(tally.breaches.length > 0 ? 'A guarantee was BROKEN.' : 'Every guarantee held.');
process.exit(tally.breaches.length > 0 ? 1 : 0);
