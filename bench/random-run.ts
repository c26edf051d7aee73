import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { findDgraphBinary } from '../cli/dgraph/cluster.ts';
import { generateSubjects } from '../test/fuzz/parsing.ts';
import { Random } from '../test/fuzz/random.ts';
import { startRig } from '../test/fuzz/rig.ts';
import type { Subject } from '../test/fuzz/schemas/subject.ts';
import { Tally } from '../test/fuzz/tally.ts';
import { buildWorker } from '../test/support/build.ts';

const BREACHES_SHOWN = 300;
const GENERATED_PER_BATCH = 10;
/** How long a run that hangs may outlast its minutes. */
const GRACE_MINUTES = 20;

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

/** `amounts` are the run's numeric flags with their defaults. `--only` takes `parts` and `generated`. */
function readFlags<Amounts extends Record<string, number>>(amounts: Amounts, parts: string[]) {
  const names = Object.keys(amounts);
  const { values } = parseArgs({
    options: Object.fromEntries(
      [...names, 'seed', 'only'].map((name) => [name, { type: 'string' as const }]),
    ),
  });
  const given = Object.fromEntries(names.map((name) => [name, Number(values[name] ?? amounts[name])]));
  const seed = Number(values.seed ?? 1);
  if (!Object.values(given).every((amount) => amount > 0) || !Number.isInteger(seed))
    abort(`--${names.join(', --')} and --seed take numbers.`);
  const known = [...parts, 'generated'];
  const wanted = values.only?.split(',') ?? known;
  if (!wanted.every((name) => known.includes(name))) abort(`--only takes ${known.join(', ')}.`);
  return { flags: given as Amounts, seed, wanted };
}

/** What the command lines of both random runs share: the flags, the rig and the report. */
export async function startRandomRun<Amounts extends { minutes: number }>(amounts: Amounts, parts: string[]) {
  const { flags, seed, wanted } = readFlags(amounts, parts);
  const binary = findDgraphBinary() ?? abort('The random run needs a Dgraph binary: set DGRAPH_BIN.');
  const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-random-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));
  const limit = flags.minutes + GRACE_MINUTES;
  setTimeout(abort, limit * 60_000, `Gave up after ${limit} minutes.`).unref();

  const build = (entry: string) => buildWorker(entry, mkdtempSync(join(folder, 'bundle-')));
  const rig = await startRig(binary, await build('src/worker.ts'));
  console.log(`Dgraph ${rig.version}, seed ${seed}`);
  const tally = new Tally();
  const signal = AbortSignal.timeout(Math.ceil(flags.minutes * 60_000));
  const run = { rig, random: new Random(seed), tally, signal };
  let shown = 0;

  /** Prints what is new, and says whether there is time left. */
  function report(): boolean {
    for (; shown < Math.min(tally.breaches.length, BREACHES_SHOWN); shown++)
      console.log(JSON.stringify(tally.breaches[shown]).replace(/(.)\1{99,}/g, '$1…'));
    console.log(
      `${tally.requests} requests, ${tally.effectiveWrites} writes that changed data, ${tally.subjects.size} schemas, ${tally.breaches.length} breaches`,
    );
    return !signal.aborted;
  }

  async function load(subjects: Subject[]): Promise<void> {
    if (!isDeepStrictEqual(subjects, rig.subjects)) await rig.load(subjects);
  }

  /** Calls `runBatch` with new schemas until it says to stop, and exits. `promise` names what a breach breaks. */
  async function repeat(promise: string, runBatch: (generated: Subject[]) => Promise<boolean>) {
    const count = wanted.includes('generated') ? GENERATED_PER_BATCH : 0;
    try {
      for (let batch = 0; await runBatch(await generateSubjects(run, batch, count)); batch++);
    } finally {
      await rig.stop();
      report();
    }
    console.table(Object.fromEntries(Object.entries(tally.outcomes).sort()));
    console.log(tally.breaches.length > 0 ? `A ${promise} was BROKEN.` : `Every ${promise} held.`);
    process.exit(tally.breaches.length > 0 ? 1 : 0);
  }

  return { run, flags, wanted, build, load, report, repeat };
}
