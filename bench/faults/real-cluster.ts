import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { type Cluster, type ClusterOptions, startCluster } from '../../cli/dgraph/cluster.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { runBundle } from '../../test/support/workerd.ts';
import { SCHEMA } from './operations.ts';
import { type Round, type Run, runFaults } from './run.ts';

type Alpha = Cluster['alphas'][number];
type Role = 'leader' | 'follower';

/** An Alpha's HTTP port lies this far above the one that the cluster knows it by. */
const HTTP_PORT_DISTANCE = 1000;

const FAULTS = {
  async killed(alpha: Alpha) {
    await alpha.kill('SIGKILL');
    return () => alpha.restart();
  },
  async frozen(alpha: Alpha) {
    await alpha.kill('SIGSTOP');
    return () => alpha.kill('SIGCONT');
  },
  async draining(alpha: Alpha) {
    const mutation = 'mutation ($enable: Boolean) { draining(enable: $enable) { response { code } } }';
    const drain = (enable: boolean) => callGraphql(`${alpha.url}/admin`, mutation, { enable });
    await drain(true);
    return () => drain(false);
  },
};

export interface Plan extends ClusterOptions {
  bundle: string;
  settings?: Record<string, string>;
  clients: number;
  contenders: number;
  /** A round without a fault only sends its operations. */
  rounds: { name: string; operations: number; fault?: [Role, keyof typeof FAULTS] }[];
}

/** A fault run on a Dgraph cluster and a gateway of its own. */
export async function runOnRealCluster(plan: Plan): Promise<Run & { version: string }> {
  const cluster = await startCluster(plan);
  try {
    const alphaUrls = cluster.alphas.map(({ url }) => url);
    for (const url of alphaUrls) await applySchema(url, SCHEMA);
    const rounds = plan.rounds.map(
      ({ fault, ...round }): Round => ({
        ...round,
        strike: async () => (fault ? FAULTS[fault[1]](await findAlpha(cluster, fault[0])) : async () => {}),
      }),
    );
    const settings = { DGRAPH_URL: alphaUrls.join(), LOG_REQUESTS: 'false', ...plan.settings };
    const gateway = await runBundle(plan.bundle, settings);
    try {
      const { clients, contenders } = plan;
      const run = await runFaults({ gatewayUrl: gateway.url, alphaUrls, clients, contenders, rounds });
      return { ...run, version: cluster.version };
    } finally {
      await gateway.stop();
    }
  } finally {
    await cluster.stop();
  }
}

/** Waits until all the Alphas name the same Raft leader, which also shows that the last fault is over. */
function findAlpha({ alphas }: Cluster, role: Role): Promise<Alpha> {
  return retry('the Alphas to agree on a leader', async () => {
    const ports = new Set((await Promise.all(alphas.map(leaderPortsOf))).flat());
    const alpha = alphas.find(({ url }) => ports.has(Number(new URL(url).port)) === (role === 'leader'));
    if (ports.size !== 1 || !alpha) throw new Error(`they name ${ports.size}`);
    return alpha;
  });
}

async function leaderPortsOf({ url }: Alpha): Promise<number[]> {
  const reply = await fetch(`${url}/state`, { signal: AbortSignal.timeout(5000) });
  const { groups } = (await reply.json()) as {
    groups: { 1: { members: Record<string, { addr: string; leader: boolean }> } };
  };
  return Object.values(groups[1].members)
    .filter(({ leader }) => leader)
    .map(({ addr }) => Number(addr.split(':')[1]) + HTTP_PORT_DISTANCE);
}
