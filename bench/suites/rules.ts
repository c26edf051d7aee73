import { demoSchema } from '../../cli/dgraph/demo.ts';
import { figure, printTable } from '../markdown.ts';
import { type Contender, GATEWAY } from '../rig/contenders.ts';
import type { Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { wideSchema } from '../rig/wide-schema.ts';
import { KB } from '../rig/workload.ts';
import type { Schedule } from './compare.ts';

const WITH_RULES: Contender = { ...GATEWAY, name: 'With 50 rules', entry: 'bench/peers/with-rules.ts' };

/** What declaring rules costs an operation that none of them concerns. */
export async function rules(rig: Rig, { rounds, seconds }: Schedule): Promise<void> {
  rig.dgraph.schema = wideSchema;
  rig.cache.clear();
  await using plain = await rig.run(GATEWAY);
  await using ruled = await rig.run(WITH_RULES);
  const load = { nextCall: rig.dgraph.callsFor(KB), sampled: false };
  for (const runner of [plain, ruled]) await rig.measure(runner, load, { requests: 5000 });
  const results = await interleave([plain, ruled], rounds, (runner) =>
    rig.measure(runner, load, { seconds }),
  );
  const [without = 0, withRules = 0] = results.map(([, each]) =>
    median(each, (round) => round.cpuMicroseconds),
  );
  rig.dgraph.schema = demoSchema;
  rig.cache.clear();
  printTable(
    'CPU per request, in µs',
    ['Without rules', WITH_RULES.name, 'Ratio'],
    [[figure(without), figure(withRules), figure(withRules / without, 2)]],
  );
}
