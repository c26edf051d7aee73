import { runRespellings } from '../test/fuzz/parsing.ts';
import { runFuzz } from '../test/fuzz/run.ts';
import { BLOG } from '../test/fuzz/schemas/blog.ts';
import { FIXED, type Subject } from '../test/fuzz/schemas/subject.ts';
import { startRandomRun } from './random-run.ts';

const RESPELLINGS_PER_BATCH = 300;
const REQUESTS_PER_SCHEMA = { blog: 1000, other: 100 };

const { run, flags, wanted, load, report, repeat } = await startRandomRun(
  { requests: 100_000, minutes: 100 },
  [BLOG, ...FIXED].map(({ name }) => name).concat('respellings'),
);

/** Resolves to whether to go on. */
async function tryOn(subjects: Subject[], count: number): Promise<boolean> {
  if (subjects.length > 0) {
    await load(subjects);
    if (!(await runFuzz(run, count))) return false;
  }
  return report() && run.tally.requests < flags.requests;
}

await repeat('guarantee', async (generated) => {
  if (wanted.includes(BLOG.name) && !(await tryOn([BLOG], REQUESTS_PER_SCHEMA.blog))) return false;
  if (wanted.includes('respellings'))
    await runRespellings(run, [...FIXED, ...generated], RESPELLINGS_PER_BATCH);
  const fixed = FIXED.filter(({ name }) => wanted.includes(name));
  return tryOn([...fixed, ...generated], REQUESTS_PER_SCHEMA.other);
});
