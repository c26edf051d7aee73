import type { Rig } from '../rig.ts';
import { Trials } from '../trial.ts';
import type { Attempt } from './database.ts';
import type { Judgement, Round } from './round.ts';

/** Check 4, for an allowed request: it is answered as directly, and stores the same. */
export async function compareWithDgraph(round: Round, { request, transport }: Attempt): Promise<Judgement> {
  const { policy, data, database, rig } = round;
  const isWrite = request.type === 'mutation';

  async function tryOn(known: Rig['gateways']['known']) {
    await database.hold(data);
    const gateways = { ...rig.gateways, known };
    const trials = new Trials({ ...rig, gateways }, policy.layout, { ofWrite: [], ofAnswer: [] });
    trials.stored = data;
    try {
      return await trials[isWrite ? 'write' : 'read'](request, { gateway: 'known', transport });
    } finally {
      trials.client.closeStream();
      if (isWrite) await database.look();
    }
  }

  const { outcome, gateway, direct } = await tryOn(round.gateway);
  if (outcome !== 'breach') return {};
  if ((await tryOn(rig.gateways.known)).outcome === 'breach')
    return { noise: 'it fails, or differs from Dgraph, without rules too' };
  return {
    breach: 'check 4: an allowed request is not answered as directly',
    evidence: { answer: gateway?.text, direct: direct?.text },
  };
}
