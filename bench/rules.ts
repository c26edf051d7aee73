import { runRules } from '../test/fuzz/rules/run.ts';
import { VIEWS } from '../test/fuzz/rules/views.ts';
import { BLOG } from '../test/fuzz/schemas/blog.ts';
import { FIXED, type Subject } from '../test/fuzz/schemas/subject.ts';
import { startRandomRun } from './random-run.ts';

const { run, flags, wanted, build, load, report, repeat } = await startRandomRun(
  // A round is one set of rules on one schema. The run ends after the schema that is under way.
  { rounds: 3, minutes: 5 },
  [BLOG, VIEWS, ...FIXED].map(({ name }) => name),
);
const fixtures = await build('test/fixtures/workers/index.ts');
const wantedOf = (subjects: Subject[]) => subjects.filter(({ name }) => wanted.includes(name));

await repeat('rule', async (generated) => {
  // The blog has root fields of its own, so it is loaded alone.
  for (const subjects of [wantedOf([BLOG]), [...wantedOf([VIEWS, ...FIXED]), ...generated]]) {
    if (subjects.length === 0) continue;
    await load(subjects);
    await runRules(run, fixtures, flags.rounds);
    if (!report()) return false;
  }
  return true;
});
