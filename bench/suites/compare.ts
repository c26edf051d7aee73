import { drawChart } from '../chart.ts';
import { figure, printTable } from '../markdown.ts';
import { CONTENDERS, type Contender, GATEWAY, HIVE } from '../rig/contenders.ts';
import { seedCalls, withRealDgraph } from '../rig/real-dgraph.ts';
import type { Load, Rig, Round, Runner } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { KB, MB } from '../rig/workload.ts';

export interface Schedule {
  rounds: number;
  seconds: number;
}

interface Scenario extends Load {
  label: string;
}

type Comparison = Scenario & { rounds: Map<Contender, Round[]> };

// V8 optimises by the number of calls, so each Worker gets the same number rather than the same time.
const WARM_UP_REQUESTS = 5000;

/** The gateway and its peers on the same replies. Returns the chart. */
export async function compare(rig: Rig, schedule: Schedule): Promise<string> {
  const replies = (bytes: number) => ({ nextCall: rig.dgraph.callsFor(bytes), sampled: true });
  const small = { label: '1 KB, sampled', ...replies(KB) };
  const scenarios: Scenario[] = [
    { label: '1 KB, unsampled', ...replies(KB), sampled: false },
    small,
    { label: '100 KB, sampled', ...replies(100 * KB) },
    { label: '1 MB, sampled', ...replies(MB) },
    { label: '100 KB, sampled, gzip', ...replies(100 * KB), gzip: true },
  ];
  const comparisons = await runAll(rig, rig.dgraph.url, small, scenarios, schedule);
  const real = await withRealDgraph(async ({ url, version }) => {
    const scenario = {
      label: `Dgraph ${version}, 1 KB, sampled`,
      nextCall: await seedCalls(url),
      sampled: true,
    };
    return runAll(rig, url, scenario, [scenario], schedule);
  });
  printCpu([...comparisons, ...(real ?? [])]);
  printDetails([...comparisons, ...(real ?? [])]);
  return drawChart(
    comparisons
      .filter(({ gzip }) => !gzip)
      .map((comparison) => ({
        title: comparison.label,
        bars: CONTENDERS.map((contender) => ({
          label: contender.name,
          value: cpuOf(comparison, contender),
          isHighlighted: contender === GATEWAY,
        })),
      })),
  );
}

async function runAll(
  rig: Rig,
  dgraphUrl: string,
  warmUp: Load,
  scenarios: Scenario[],
  { rounds, seconds }: Schedule,
): Promise<Comparison[]> {
  await using running = new AsyncDisposableStack();
  const runners: Runner[] = [];
  for (const contender of CONTENDERS) {
    console.error(`Warming up ${contender.name}`);
    const runner = running.use(await rig.run(contender, { dgraphUrl }));
    await rig.measure(runner, warmUp, { requests: WARM_UP_REQUESTS });
    runners.push(runner);
  }

  const comparisons: Comparison[] = [];
  for (const scenario of scenarios) {
    console.error(`Measuring ${scenario.label}`);
    const results = await interleave(runners, rounds + 1, (runner) =>
      rig.measure(runner, scenario, { seconds }),
    );
    // The first round warms up what is particular to the scenario.
    const kept = results.map(([{ contender }, all]) => [contender, all.slice(1)] as const);
    comparisons.push({ ...scenario, rounds: new Map(kept) });
  }
  return comparisons;
}

function cpuOf({ rounds }: Comparison, contender: Contender): number {
  return median(rounds.get(contender) ?? [], (round) => round.cpuMicroseconds);
}

function printCpu(comparisons: Comparison[]): void {
  printTable(
    'CPU per request, in µs',
    ['Reply', ...CONTENDERS.map(({ name }) => name), "Share of Hive's"],
    comparisons.map((comparison) => {
      const { label } = comparison;
      return [
        label,
        ...CONTENDERS.map((contender) => figure(cpuOf(comparison, contender))),
        figure(cpuOf(comparison, GATEWAY) / cpuOf(comparison, HIVE), 3),
      ];
    }),
  );
}

function printDetails(comparisons: Comparison[]): void {
  printTable(
    'Throughput, latency, and what reached Sentry for each request',
    ['Reply and Worker', 'Requests/s', 'p50, ms', 'p99, ms', 'Envelopes', 'Spans', 'CPU over the rounds, µs'],
    comparisons.flatMap(({ label, rounds: byContender }) =>
      [...byContender].map(([{ name }, rounds]) => {
        const cell = (of: (round: Round) => number, decimals = 0) => figure(median(rounds, of), decimals);
        const cpu = rounds.map((round) => round.cpuMicroseconds);
        return [
          `${label}: ${name}`,
          cell((round) => round.perSecond),
          cell((round) => round.p50Ms, 1),
          cell((round) => round.p99Ms, 1),
          cell((round) => round.envelopes / round.requests, 2),
          cell((round) => round.spans / round.requests, 2),
          `${figure(Math.min(...cpu))}–${figure(Math.max(...cpu))}`,
        ];
      }),
    ),
  );
}
