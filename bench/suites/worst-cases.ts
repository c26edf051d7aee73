import { demoSchema } from '../../cli/dgraph/demo.ts';
import { figure, printTable } from '../markdown.ts';
import { GATEWAY } from '../rig/contenders.ts';
import type { Load, Rig } from '../rig/rig.ts';
import { interleave, median } from '../rig/statistics.ts';
import { wideSchema } from '../rig/wide-schema.ts';
import { type Call, KB } from '../rig/workload.ts';
import { GROUPS, type Request } from './dearest-requests.ts';

const ROUNDS = 3;
const ROUND = { seconds: 0.4 };
const SHARES = [0.1, 1];

/** What the dearest request of each kind costs under a wide schema, beside a plain one of its size. */
export async function worstCases(rig: Rig): Promise<void> {
  const small = rig.dgraph.callsFor(KB);
  const loadOf = ({ query, variables, errors = 0 }: Request): Load => ({
    sampled: true,
    connections: 1,
    nextCall(): Call {
      const call = small();
      rig.dgraph.errors = errors;
      return {
        // The comment makes each document a new one, which has to be parsed.
        query: `${query} # ${call.variables.name}`,
        variables: { ...variables, ...call.variables },
        expected: [Buffer.from(errors ? '{"errors":[{"message":"The resolver failed."' : '{"data":{"get')],
        isPartial: true,
      };
    },
  });

  rig.dgraph.schema = wideSchema;
  rig.cache.clear();
  await using runner = await rig.run(GATEWAY);
  await rig.measure(runner, { nextCall: small, sampled: true }, { requests: 500 });
  const rows: string[][] = [];
  for (const kinds of GROUPS) {
    const loads = kinds.flatMap((kind) => SHARES.map((share) => loadOf(kind.at(share))));
    const results = await interleave(loads, ROUNDS, (load) => rig.measure(runner, load, ROUND));
    const times = results.map(([, rounds]) => median(rounds, (round) => round.cpuMicroseconds / 1000));
    for (const [index, { label }] of kinds.entries()) {
      const [tenth = 0, full = 0] = times.slice(index * SHARES.length);
      rows.push([label, figure(tenth), figure(full), `${figure(full / (times[1] as number), 1)}×`]);
    }
  }
  rig.dgraph.errors = 0;
  rig.dgraph.schema = demoSchema;
  rig.cache.clear();
  printTable(
    'CPU per request under a wide schema, in ms',
    ['Request', 'At a tenth of the size', 'At full size', 'Against the plain one'],
    rows,
  );
}
