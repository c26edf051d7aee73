import { figure, printTable } from '../markdown.ts';
import { BARE, type Contender, GATEWAY } from '../rig/contenders.ts';
import { seedPurchases } from '../rig/purchases.ts';
import { withRealDgraph } from '../rig/real-dgraph.ts';
import type { Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';

const BY_HAND: Contender = { ...BARE, name: 'Bare Worker', entry: 'bench/peers/purchase-bare.ts' };
const HANDLER: Contender = { ...GATEWAY, name: 'Handler', entry: 'bench/peers/purchase-handler.ts' };
const WARM_UP = { requests: 1500 };
// Many short rounds, since Dgraph's speed drifts as it is written to.
const ROUNDS = 30;
const ROUND = { requests: 100 };

/** How long a handler's transaction takes on a real Dgraph, beside a Worker that makes the calls itself. */
export async function transactions(rig: Rig): Promise<void> {
  await withRealDgraph(async ({ url, version }) => {
    const load = { nextCall: await seedPurchases(url), connections: 1 };
    // An earlier suite may have left another schema there.
    rig.cache.clear();
    await using bare = await rig.run(BY_HAND, { dgraphUrl: url });
    await using handler = await rig.run(HANDLER, { dgraphUrl: url });
    for (const runner of [bare, handler]) await rig.measure(runner, { ...load, sampled: true }, WARM_UP);
    const ways = [
      { label: 'Bare Worker', runner: bare, sampled: false },
      { label: 'Handler, unsampled', runner: handler, sampled: false },
      { label: 'Handler, sampled', runner: handler, sampled: true },
    ];
    const results = await interleave(ways, ROUNDS, ({ runner, sampled }) =>
      rig.measure(runner, { ...load, sampled }, ROUND),
    );
    rig.cache.clear();
    const rows = results.map(([{ label }, rounds]) => ({
      label,
      ms: median(rounds, (round) => round.p50Ms),
      cpu: median(rounds, (round) => round.cpuMicroseconds),
    }));
    printTable(
      `A transaction on Dgraph ${version}`,
      ['Sent by', 'Median, ms', 'Against the bare Worker', 'Worker CPU, µs'],
      rows.map(({ label, ms, cpu }) => [
        label,
        figure(ms, 2),
        `${figure(ms / (rows[0]?.ms as number), 2)}×`,
        figure(cpu),
      ]),
    );
  });
}
