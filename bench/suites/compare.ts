import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { drawChart } from '../chart.ts';
import { figure, printTable } from '../markdown.ts';
import { CONTENDERS, type Contender, GATEWAY, HIVE, HONO } from '../rig/contenders.ts';
import { seedCalls } from '../rig/real-dgraph.ts';
import type { Load, Rig, Round, Runner } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { KB, MB } from '../rig/workload.ts';

export interface Schedule {
  rounds: number;
  seconds: number;
}

interface Scenario extends Load {
  label: string;
  /** The most that the gateway's CPU time should be, as a share of Hive's. */
  target?: number;
}

type Comparison = Scenario & { rounds: Map<Contender, Round[]> };

// V8 optimises by the number of calls, so each Worker gets the same number rather than the same time.
const WARM_UP_REQUESTS = 5000;

/** The gateway and its peers on the same replies. Returns the chart. */
export async function compare(rig: Rig, schedule: Schedule): Promise<string> {
  const replies = (bytes: number) => ({ nextCall: rig.dgraph.callsFor(bytes), sampled: true });
  const small = { label: '1 KB, sampled', ...replies(KB), target: 0.65 };
  const scenarios: Scenario[] = [
    { label: '1 KB, unsampled', ...replies(KB), sampled: false, target: 0.4 },
    small,
    { label: '100 KB, sampled', ...replies(100 * KB), target: 0.45 },
    { label: '1 MB, sampled', ...replies(MB), target: 0.25 },
    { label: '100 KB, sampled, gzip', ...replies(100 * KB), gzip: true },
  ];
  const comparisons = await runAll(rig, rig.dgraph.url, small, scenarios, schedule);
  const real = await onRealDgraph(rig, schedule);
  printCpu([...comparisons, ...real]);
  printDetails([...comparisons, ...real]);
  return drawChart(
    comparisons
      .filter(({ target }) => target)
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

async function onRealDgraph(rig: Rig, schedule: Schedule): Promise<Comparison[]> {
  const binary = findDgraphBinary();
  if (!binary) {
    console.error('No real Dgraph (DGRAPH_BIN, or dgraph on PATH): the end-to-end run is SKIPPED.');
    return [];
  }
  const cluster = await startCluster({ binary });
  try {
    const url = cluster.alphas[0]?.url as string;
    const label = `Dgraph ${cluster.version}, 1 KB, sampled`;
    const scenario = { label, nextCall: await seedCalls(url), sampled: true };
    return await runAll(rig, url, scenario, [scenario], schedule);
  } finally {
    await cluster.stop();
  }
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
    ['Reply', ...CONTENDERS.map(({ name }) => name), "Share of Hono's", "Share of Hive's", 'Target'],
    comparisons.map((comparison) => {
      const { label, target } = comparison;
      const shareOf = (peer: Contender) => cpuOf(comparison, GATEWAY) / cpuOf(comparison, peer);
      return [
        label,
        ...CONTENDERS.map((contender) => figure(cpuOf(comparison, contender))),
        figure(shareOf(HONO), 3),
        figure(shareOf(HIVE), 3),
        target ? `${figure(target, 2)}, ${shareOf(HIVE) <= target ? 'met' : 'missed'}` : '',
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
