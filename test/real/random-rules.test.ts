import { expect, inject, test } from 'vitest';
import { findDgraphBinary } from '../../cli/dgraph/cluster.ts';
import { Random } from '../fuzz/random.ts';
import { startRig } from '../fuzz/rig.ts';
import { runRules } from '../fuzz/rules/run.ts';
import { VIEWS } from '../fuzz/rules/views.ts';
import { FIXED } from '../fuzz/schemas/subject.ts';
import { Tally } from '../fuzz/tally.ts';

const binary = findDgraphBinary();

test.skipIf(!binary)(
  'random rules hold on a real Dgraph, and refuse nobody else',
  async ({ onTestFinished }) => {
    const { worker, fixtures } = inject('bundles');
    const rig = await startRig(binary, worker);
    onTestFinished(rig.stop);
    await rig.load([VIEWS, ...FIXED.filter(({ name }) => name === 'inverses')]);

    const tally = new Tally();
    await runRules({ rig, random: new Random(5), tally }, fixtures, 3);
    expect(tally.breaches).toEqual([]);
    expect(tally.outcomes['compared with a twin']).toBeGreaterThan(40);
    expect(tally.outcomes['damaged, invalid: refused']).toBeGreaterThan(20);
    expect(tally.outcomes['a rule against what the write did: refused with FORBIDDEN']).toBeGreaterThan(30);
  },
);
