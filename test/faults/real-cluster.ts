import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import {
  type Cluster,
  type ClusterNode,
  type ClusterOptions,
  startCluster,
} from '../../cli/dgraph/cluster.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { underPlatformLimits } from '../platform/harness.ts';
import { runBundle } from '../support/workerd.ts';
import { BANK_SCHEMA } from './bank/books.ts';
import { type LossyProxy, startLossyProxy } from './lossy-proxy.ts';
import { SCHEMA } from './operations.ts';
import { cutFromCluster, cutFromGateway, HTTP_PORT_DISTANCE } from './partition.ts';
import { type Round, type Run, runFaults } from './run.ts';

type Role = 'leader' | 'follower' | 'zero';

const FAULTS = {
  async killed(node: ClusterNode) {
    await node.kill('SIGKILL');
    return () => node.restart();
  },
  async frozen(node: ClusterNode) {
    await node.kill('SIGSTOP');
    return () => node.kill('SIGCONT');
  },
  async draining(alpha: ClusterNode) {
    const mutation = 'mutation ($enable: Boolean) { draining(enable: $enable) { response { code } } }';
    const drain = (enable: boolean) => callGraphql(`${alpha.url}/admin`, mutation, { enable });
    await drain(true);
    return () => drain(false);
  },
  cutFromCluster,
  cutFromGateway,
};

export interface Plan extends ClusterOptions {
  /** Of test/fixtures/workers, where the bank's routes are. */
  bundle: string;
  settings?: Record<string, string>;
  isolates?: number;
  clients: number;
  contenders: number;
  tellers: number;
  /** A round without a fault only sends its operations. */
  rounds: (Omit<Round, 'strike'> & { fault?: [Role, keyof typeof FAULTS] | 'lostCommitReplies' })[];
}

/** A fault run on a Dgraph cluster and gateways of its own. */
export async function runOnRealCluster(plan: Plan): Promise<Run & { version: string }> {
  const cluster = await startCluster(plan);
  const gateways: Awaited<ReturnType<typeof runBundle>>[] = [];
  const proxies: LossyProxy[] = [];
  try {
    const alphaUrls = cluster.alphas.map(({ url }) => url);
    for (const url of alphaUrls) await applySchema(url, SCHEMA + BANK_SCHEMA);
    // Only where they are needed, since behind a proxy a dead Alpha no longer refuses connections.
    if (plan.rounds.some(({ fault }) => fault === 'lostCommitReplies'))
      proxies.push(...(await Promise.all(alphaUrls.map(startLossyProxy))));
    const rounds = plan.rounds.map(
      ({ fault, ...round }): Round => ({
        ...round,
        async strike() {
          if (fault === 'lostCommitReplies') return loseCommitReplies(proxies);
          return fault ? FAULTS[fault[1]](await findNode(cluster, fault[0]), cluster) : () => {};
        },
      }),
    );
    const DGRAPH_URL = (proxies.length > 0 ? proxies : cluster.alphas).map(({ url }) => url).join();
    const settings = { FIXTURE: 'bank', DGRAPH_URL, LOG_REQUESTS: 'false', ...plan.settings };
    const { bundle, isolates = 1, clients, contenders, tellers } = plan;
    while (gateways.length < isolates)
      gateways.push(await runBundle(bundle, settings, underPlatformLimits(bundle)));
    const gatewayUrls = gateways.map(({ url }) => url);
    const run = await runFaults({ gatewayUrls, alphaUrls, clients, contenders, tellers, rounds });
    return { ...run, version: cluster.version };
  } finally {
    await Promise.all([...gateways, ...proxies, cluster].map((part) => part.stop()));
  }
}

/** The fault doesn't end before it has hit a commit that was applied. */
function loseCommitReplies(proxies: LossyProxy[]): () => Promise<void> {
  for (const { state } of proxies) Object.assign(state, { isLosing: true, lost: 0 });
  return async () => {
    await retry('the reply to a commit to be lost', async () => {
      if (proxies.every(({ state }) => state.lost === 0)) throw new Error('no commit has succeeded');
    });
    for (const { state } of proxies) state.isLosing = false;
  };
}

/** Waits until all the Alphas can read and name the same Raft leader, which shows that the last fault is over. */
async function findNode({ zero, alphas }: Cluster, role: Role): Promise<ClusterNode> {
  if (role === 'zero') return zero;
  return retry('the Alphas to agree on a leader', async () => {
    await Promise.all(alphas.map(({ url }) => callGraphql(`${url}/graphql`, '{ queryTally { id } }', {})));
    const ports = new Set((await Promise.all(alphas.map(leaderPortsOf))).flat());
    const alpha = alphas.find(({ url }) => ports.has(Number(new URL(url).port)) === (role === 'leader'));
    if (ports.size !== 1 || !alpha) throw new Error(`they name ${ports.size}`);
    return alpha;
  });
}

async function leaderPortsOf({ url }: ClusterNode): Promise<number[]> {
  const reply = await fetch(`${url}/state`, { signal: AbortSignal.timeout(5000) });
  const { groups } = (await reply.json()) as {
    groups: { 1: { members: Record<string, { addr: string; leader: boolean }> } };
  };
  return Object.values(groups[1].members)
    .filter(({ leader }) => leader)
    .map(({ addr }) => Number(addr.split(':')[1]) + HTTP_PORT_DISTANCE);
}
