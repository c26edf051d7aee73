import type { Attempt } from '../database.ts';
import type { Rig } from '../rig.ts';
import { Trials } from '../trial.ts';
import type { Judgement, Round } from './round.ts';

/** Check 4, for an allowed request: it is answered as directly or as specified, and stores the same. */
export async function compareWithDgraph(round: Round, { request, transport }: Attempt): Promise<Judgement> {
  const { policy, data, database, rig } = round;
  const isWrite = request.type === 'mutation';

  async function tryOn(known: Rig['gateways']['known']) {
    await database.hold(data);
    const gateways = { ...rig.gateways, known };
    const trials = new Trials({ ...rig, gateways }, policy.layout, { ofWrite: [], ofAnswer: [] });
    trials.stored = data;
    try {
      return await trials.judge(request, { gateway: 'known', transport });
    } finally {
      trials.client.closeStream();
      if (isWrite) await database.look();
    }
  }

  const { outcome, findings, gateway, direct } = await tryOn(round.gateway);
  if (outcome !== 'breach') return {};
  const evidence = { answer: gateway?.text, direct: direct?.text };
  const [breach] = findings.flatMap((finding) => ('breach' in finding ? finding.breach : []));
  if (request.style === 'fragments') return { breach: `check 4: ${breach}`, evidence };
  if ((await tryOn(rig.gateways.known)).outcome === 'breach')
    return { noise: 'it fails, or differs from Dgraph, without rules too' };
  return { breach: 'check 4: an allowed request is not answered as directly', evidence };
}
