import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { figure } from './markdown.ts';
import { Rig } from './rig/rig.ts';
import { workerd } from './rig/workerd.ts';
import { compare, type Schedule } from './suites/compare.ts';
import { growth } from './suites/growth.ts';
import { hitRate } from './suites/hit-rate.ts';
import { latency } from './suites/latency.ts';
import { memory } from './suites/memory.ts';
import { rules } from './suites/rules.ts';
import { startUp } from './suites/start-up.ts';
import { subscriptions } from './suites/subscriptions.ts';
import { transactions } from './suites/transactions.ts';
import { worstCases } from './suites/worst-cases.ts';

const SUITES: Record<string, (rig: Rig, schedule: Schedule) => Promise<void>> = {
  compare: async (rig, schedule) => writeFileSync('bench/performance.svg', await compare(rig, schedule)),
  'start-up': startUp,
  latency,
  transactions,
  subscriptions,
  'hit-rate': hitRate,
  growth: (rig) => growth(rig).then(() => worstCases(rig)),
  rules,
  memory,
};
const USAGE = `Usage: npm run bench -- [${Object.keys(SUITES).join('] [')}] [--rounds 5] [--seconds 1]`;

function readArguments(): { names: string[]; schedule: Schedule } {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: 'string', default: '5' }, seconds: { type: 'string', default: '1' } },
  });
  const [rounds, seconds] = [Number(values.rounds), Number(values.seconds)];
  const unknown = positionals.find((name) => !Object.hasOwn(SUITES, name));
  if (unknown !== undefined) throw new Error(`There is no suite named "${unknown}".`);
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds must be a whole number from 1.');
  if (!Number.isFinite(seconds) || seconds <= 0) throw new Error('--seconds must be a number above 0.');
  if (process.platform !== 'linux') throw new Error('The benchmark reads /proc, so it needs Linux.');
  return { names: positionals.length > 0 ? positionals : Object.keys(SUITES), schedule: { rounds, seconds } };
}

let plan: ReturnType<typeof readArguments>;
try {
  plan = readArguments();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}
process.chdir(join(import.meta.dirname, '..'));
// Exit handlers stop the processes and remove the files, and a signal alone would skip them.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, with a load average of ${figure(loadavg()[0] ?? 0, 1)} at the start`;
console.log(`Measured in workerd ${workerd.version} on ${machine}.\n`);
await using rig = await Rig.start();
for (const name of plan.names) {
  console.error(`Running ${name}`);
  await SUITES[name]?.(rig, plan.schedule);
}
console.error(`Done in ${figure(process.uptime())} s`);
