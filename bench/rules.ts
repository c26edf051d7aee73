import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { findDgraphBinary } from '../cli/dgraph/cluster.ts';
import { generateSubjects } from '../test/fuzz/parsing.ts';
import { Random } from '../test/fuzz/random.ts';
import { startRig } from '../test/fuzz/rig.ts';
import { runRules } from '../test/fuzz/rules/run.ts';
import { VIEWS } from '../test/fuzz/rules/views.ts';
import { BLOG } from '../test/fuzz/schemas/blog.ts';
import { FIXED } from '../test/fuzz/schemas/subject.ts';
import { Tally } from '../test/fuzz/tally.ts';
import { buildWorker } from '../test/support/build.ts';

const GENERATED_PER_BATCH = 10;

function abort(reason: string): never {
  console.error(reason);
  process.exit(2);
}

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    // The run ends after the schema that is then under way.
    minutes: { type: 'string', default: '5' },
    // Sets of rules for each schema, each time that it is loaded.
    rounds: { type: 'string', default: '3' },
    // Names of schemas, or `generated`, with commas between them.
    only: { type: 'string' },
  },
});
const [seed, minutes, rounds] = [Number(values.seed), Number(values.minutes), Number(values.rounds)];
if (!(minutes > 0 && rounds > 0) || !Number.isInteger(seed))
  abort('--seed, --minutes and --rounds take numbers.');
const parts = [BLOG, VIEWS, ...FIXED].map(({ name }) => name).concat('generated');
const wanted = values.only?.split(',') ?? parts;
if (!wanted.every((name) => parts.includes(name))) abort(`--only takes ${parts.join(', ')}.`);
const binary = findDgraphBinary() ?? abort('The random run needs a Dgraph binary: set DGRAPH_BIN.');
const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-rules-'));
process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => abort('Interrupted.'));

const [worker, fixtures] = await Promise.all([
  buildWorker('src/worker.ts', join(folder, 'worker')),
  buildWorker('test/fixtures/workers/index.ts', join(folder, 'fixtures')),
]);
const rig = await startRig(binary, worker);
console.log(`Dgraph ${rig.version}, seed ${seed}`);
const tally = new Tally();
const run = { rig, random: new Random(seed), tally };
const deadline = Date.now() + minutes * 60_000;
let shown = 0;

function report(): void {
  for (; shown < tally.breaches.length; shown++)
    console.log(JSON.stringify(tally.breaches[shown]).replace(/(.)\1{99,}/g, '$1…'));
  console.log(
    `${tally.requests} requests, ${tally.effectiveWrites} writes that changed data, ${shown} breaches`,
  );
}

try {
  for (let batch = 0; Date.now() < deadline; batch++) {
    const generated = wanted.includes('generated')
      ? await generateSubjects(run, batch, GENERATED_PER_BATCH)
      : [];
    const [fixed = [], blog = []] = [[VIEWS, ...FIXED], [BLOG]].map((all) =>
      all.filter(({ name }) => wanted.includes(name)),
    );
    // The blog has root fields of its own, so it is loaded alone.
    for (const subjects of [blog, [...fixed, ...generated]]) {
      if (subjects.length === 0 || Date.now() > deadline) continue;
      if (batch > 0 || subjects !== blog) await rig.load(subjects);
      await runRules(run, fixtures, rounds, deadline);
      report();
    }
  }
} finally {
  await rig.stop();
  report();
}
console.table(Object.fromEntries(Object.entries(tally.outcomes).sort()));
console.log(tally.breaches.length > 0 ? 'A rule was BROKEN.' : 'Every rule held.');
process.exit(tally.breaches.length > 0 ? 1 : 0);
