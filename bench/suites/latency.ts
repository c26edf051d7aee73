import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import { seedCalls, withRealDgraph } from '../rig/real-dgraph.ts';
import { drive, type Rig } from '../rig/rig.ts';
import { interleave, percentile } from '../rig/statistics.ts';

const ROUNDS = 10;
const ROUND = { requests: 500 };

/** What the gateway adds to a call to a real Dgraph, one request at a time. */
export async function latency(rig: Rig): Promise<void> {
  await withRealDgraph(async ({ url, version }) => {
    const nextCall = await seedCalls(url);
    await using runner = await rig.run(GATEWAY, { dgraphUrl: url });
    await rig.measure(runner, { nextCall, sampled: true }, { requests: 3000 });
    const ways = [
      { label: 'Directly', port: Number(new URL(url).port), sampled: false },
      { label: 'Through the gateway, unsampled', port: runner.port, sampled: false },
      { label: 'Through the gateway, sampled', port: runner.port, sampled: true },
    ];
    const results = await interleave(ways, ROUNDS, (way) =>
      drive(way, { ...way, nextCall, connections: 1 }, ROUND),
    );
    const percentiles = results.map(([, rounds]) => [50, 99].map((rank) => percentile(rounds.flat(), rank)));
    printTable(
      `Latency on Dgraph ${version}, in ms`,
      ['Call', 'p50', 'p99', 'Added at p50', 'Added at p99'],
      percentiles.map((own, index) => [
        ways[index]?.label as string,
        ...own.map((ms) => figure(ms, 2)),
        ...own.map((ms, rank) => (index ? figure(ms - (percentiles[0]?.[rank] as number), 2) : '')),
      ]),
    );
  });
}
