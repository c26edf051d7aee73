import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import type { Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { type Call, KB, MB } from '../rig/workload.ts';

const ROUNDS = 3;
const ROUND = { seconds: 0.5 };
const PAST_SAFE = (JSON as unknown as { rawJSON(digits: string): unknown }).rawJSON('9007199254740993');
const TENTHS = [1, 2, 5, 10];

interface Series {
  label: string;
  largest: number;
  callsFor(size: number): () => Call;
}

/** Whether the gateway's CPU time grows in step with each kind of input, up to its default limit. */
export async function growth(rig: Rig): Promise<void> {
  const small = rig.dgraph.callsFor(KB);
  const withVariable = (item: (index: number) => unknown) => (bytes: number) => {
    const items: unknown[] = [];
    for (let size = 0; size < bytes; size += JSON.stringify(items.at(-1)).length + 1)
      items.push(item(items.length));
    return () => {
      const call = small();
      return { ...call, variables: { ...call.variables, items } };
    };
  };
  const everySeries: Series[] = [
    { label: 'Reply of 10 MB', largest: 10 * MB, callsFor: rig.dgraph.callsFor },
    {
      label: 'Variables of 2 MB',
      largest: 2 * MB,
      callsFor: withVariable((index) => ({ name: `HD ${index}`, magnitude: (index % 1200) / 100 })),
    },
    {
      label: 'Variables of 2 MB, with an integer past 2^53',
      largest: 2 * MB,
      callsFor: withVariable((index) => ({
        name: `HD ${index}`,
        magnitude: index ? (index % 1200) / 100 : PAST_SAFE,
      })),
    },
  ];

  await using runner = await rig.run(GATEWAY);
  await rig.measure(runner, { nextCall: small, sampled: true }, { requests: 2000 });
  const rows: string[][] = [];
  for (const { label, largest, callsFor } of everySeries) {
    const loads = TENTHS.map((tenths) => ({
      nextCall: callsFor((largest * tenths) / 10),
      sampled: true,
      connections: 2,
    }));
    const results = await interleave(loads, ROUNDS, (load) => rig.measure(runner, load, ROUND));
    const times = results.map(([, rounds]) => median(rounds, (round) => round.cpuMicroseconds / 1000));
    const factor = (times.at(-1) as number) / (times[0] as number);
    rows.push([label, ...times.map((time) => figure(time, 1)), `${figure(factor, 1)}×`]);
  }
  printTable(
    'CPU per request as the input grows, in ms',
    ['Full size', ...TENTHS.map((tenths) => `${tenths * 10}%`), 'For ten times the input'],
    rows,
  );
}
