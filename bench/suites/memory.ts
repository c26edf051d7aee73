import { setTimeout } from 'node:timers/promises';
import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import { attachInspector } from '../rig/inspector.ts';
import type { Rig } from '../rig/rig.ts';
import { KB, MB } from '../rig/workload.ts';
import { largestDocuments } from './largest-documents.ts';

const CALLERS = 20;
const STALL_MS = 2000;
const SAMPLE_MS = 10;
const DOCUMENT_COUNTS = [1, 10_000, 25_000, 50_000, 75_000, 100_000];

const megabytes = (bytes: number) => figure(bytes / MB, 1);

export async function memory(rig: Rig): Promise<void> {
  await largeReplies(rig);
  await distinctDocuments(rig);
  await largestDocuments(rig);
}

async function largeReplies(rig: Rig): Promise<void> {
  await using runner = await rig.run(GATEWAY, { inspect: true });
  using inspector = await attachInspector(runner);
  await rig.measure(runner, { nextCall: rig.dgraph.callsFor(KB), sampled: true }, { requests: 1 });
  const before = { isolate: await inspector.isolateBytes(), resident: runner.residentBytes().now };

  // No caller reads until all replies have begun, and a gateway that ignored back-pressure has filled up.
  const allBegun = Promise.withResolvers<void>();
  let begun = 0;
  const beforeReading = () => {
    if (++begun === CALLERS) allBegun.resolve(setTimeout(STALL_MS));
    return allBegun.promise;
  };
  const load = { nextCall: rig.dgraph.callsFor(50 * MB), sampled: true, connections: CALLERS, beforeReading };
  const round = rig.measure(runner, load, { requests: CALLERS });
  let peak = 0;
  do peak = Math.max(peak, await inspector.isolateBytes());
  while (!(await Promise.race([round, setTimeout(SAMPLE_MS)])));

  printTable(
    `Memory with ${CALLERS} replies of 50 MB at once, in MB`,
    ['Memory', 'Before', 'Peak'],
    [
      ['Isolate', megabytes(before.isolate), megabytes(peak)],
      ['Whole process', megabytes(before.resident), megabytes(runner.residentBytes().peak)],
    ],
  );
}

async function distinctDocuments(rig: Rig): Promise<void> {
  await using runner = await rig.run(GATEWAY, { inspect: true });
  using inspector = await attachInspector(runner);
  const small = rig.dgraph.callsFor(KB);
  const nextCall = () => {
    const call = small();
    const query = call.query.replace('($name: String!)', '').replace('$name', `"${call.variables.name}"`);
    return { ...call, query };
  };

  const [live, resident] = [['Isolate, after a collection'], ['Whole process']];
  let sent = 0;
  for (const count of DOCUMENT_COUNTS) {
    await rig.measure(runner, { nextCall, sampled: true }, { requests: count - sent });
    sent = count;
    await inspector.collectGarbage();
    resident.push(megabytes(runner.residentBytes().now));
    live.push(megabytes(await inspector.isolateBytes()));
  }
  printTable(
    'Memory over distinct documents, in MB',
    ['Requests so far', ...DOCUMENT_COUNTS.map((count) => figure(count))],
    [live, resident],
  );
}
