import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { figure, printTable } from '../markdown.ts';
import { CONTENDERS } from '../rig/contenders.ts';
import type { Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { KB } from '../rig/workload.ts';

const STARTS = 9;

/** Bundle sizes, and what a new process spends before and on its first request. */
export async function startUp(rig: Rig): Promise<void> {
  const load = { nextCall: rig.dgraph.callsFor(KB), sampled: true };
  const results = await interleave(CONTENDERS, STARTS, async (contender) => {
    await using runner = await rig.run(contender);
    const loading = runner.cpuMicroseconds();
    const { cpuMicroseconds: first } = await rig.measure(runner, load, { requests: 1 });
    return { loading, first };
  });

  const rows: string[][] = [];
  for (const [contender, starts] of results) {
    const bundle = readFileSync(await rig.bundle(contender));
    rows.push([
      contender.name,
      figure(bundle.length / 1024, 1),
      figure(gzipSync(bundle).length / 1024, 1),
      figure(median(starts, ({ loading }) => loading) / 1000, 1),
      figure(median(starts, ({ first }) => first) / 1000, 1),
    ]);
  }
  printTable(
    'Size and start-up',
    [
      'Worker',
      'Bundle, KiB',
      'Gzipped, KiB',
      'CPU until workerd listens, ms',
      'CPU of the first request, ms',
    ],
    rows,
  );
}
