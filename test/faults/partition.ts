import { execFileSync, spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import type { Cluster, ClusterNode } from '../../cli/dgraph/cluster.ts';

/** Names the network namespace that the run was started in, whose firewall it must leave alone. */
const OUTER_NETWORK = 'FAULT_RUN_OUTER_NETWORK';
const UNSHARE = ['--net', '--map-root-user', 'sh', '-c'];
const TABLE = 'table inet partition';
/** A node's HTTP port lies this far above the one that the cluster knows it by. */
export const HTTP_PORT_DISTANCE = 1000;

const currentNetwork = () => readlinkSync('/proc/self/ns/net');
const httpPortOf = ({ url }: ClusterNode) => Number(new URL(url).port);
const clusterPortOf = (node: ClusterNode) => httpPortOf(node) - HTTP_PORT_DISTANCE;

export function hasOwnNetwork(): boolean {
  const outer = process.env[OUTER_NETWORK];
  return outer !== undefined && outer !== currentNetwork();
}

/** Replaces this process with itself in a new network namespace that has only loopback. Returns if it can't. */
export function moveToOwnNetwork(): void {
  const trial = spawnSync('unshare', [...UNSHARE, 'ip link set lo up && nft list tables && ss -V']);
  if (trial.status !== 0) return;
  const command = ['env', 'unshare', ...UNSHARE, 'ip link set lo up && exec "$@"', 'sh', ...process.argv];
  process.execve?.('/usr/bin/env', command, { ...process.env, [OUTER_NETWORK]: currentNetwork() });
}

/** Drops all packets between an Alpha and the other nodes, while the gateway still reaches it. */
export function cutFromCluster(alpha: ClusterNode, { zero, alphas }: Cluster): () => void {
  const clusterPorts = [zero, ...alphas].map(clusterPortOf);
  // All nodes have one address, so the Alpha's side of a connection is known by its port.
  const own = localPortsOf(alpha).filter((port) => port !== httpPortOf(alpha));
  return drop([
    ...bothWays([clusterPortOf(alpha), ...own]),
    // It must not get round that with a new connection. The other nodes keep those that they have.
    `tcp dport { ${clusterPorts} } tcp flags & (syn | ack) == syn`,
  ]);
}

/** Drops all packets between an Alpha and the gateway, while it stays in its cluster. */
export function cutFromGateway(alpha: ClusterNode): () => void {
  return drop(bothWays([httpPortOf(alpha)]));
}

function bothWays(ports: number[]): string[] {
  return ['sport', 'dport'].map((end) => `tcp ${end} { ${[...new Set(ports)]} }`);
}

function localPortsOf({ pid }: ClusterNode): number[] {
  const sockets = execFileSync('ss', ['-Htnp', 'state', 'established'], { encoding: 'utf8' }).split('\n');
  return sockets
    .filter((line) => line.includes(`pid=${pid},`))
    .map((line) => Number(/:(\d+)/.exec(line)?.[1]));
}

/** Returns what lets the packets through again. */
function drop(matches: string[]): () => void {
  if (!hasOwnNetwork()) throw new Error("A partition is made only in the run's own network namespace.");
  const rules = matches.map((match) => `${match} drop;`).join(' ');
  execFileSync('nft', [`${TABLE} { chain input { type filter hook input priority 0; ${rules} }; }`]);
  return () => void execFileSync('nft', [`delete ${TABLE}`]);
}
