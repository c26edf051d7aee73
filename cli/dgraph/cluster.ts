import { randomInt } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findExecutable } from '../executable.ts';
import { isPortFree, LOOPBACK } from '../loopback.ts';
import { DgraphNode } from './node.ts';

const ZERO_PORTS = { grpc: 5080, http: 6080 };
const ALPHA_PORTS = { internal: 7080, http: 8080, grpc: 9080 };

export interface ClusterOptions {
  binary: string;
  /** Each Alpha holds a replica of all the data. */
  alphas?: number;
  alphaFlags?: string[];
}

export interface Cluster {
  alphas: Pick<DgraphNode, 'url' | 'pid' | 'kill' | 'restart'>[];
  version: string;
  stop(): Promise<void>;
}

export function findDgraphBinary(): string | undefined {
  return findExecutable('DGRAPH_BIN', ['dgraph']);
}

/** Starts a throwaway Dgraph on loopback, and resolves once every Alpha is healthy. */
export async function startCluster({
  binary,
  alphas = 1,
  alphaFlags = [],
}: ClusterOptions): Promise<Cluster> {
  const offset = await findFreeOffset(alphas);
  const folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-'));
  const zeroAddress = `${LOOPBACK}:${ZERO_PORTS.grpc + offset}`;
  const zero = new DgraphNode(
    binary,
    // Zero insists on an odd number of replicas.
    ['zero', `--port_offset=${offset}`, `--my=${zeroAddress}`, `--replicas=${alphas | 1}`],
    join(folder, 'zero'),
    `http://${LOOPBACK}:${ZERO_PORTS.http + offset}`,
  );
  const alphaNodes = alphaOffsets(offset, alphas).map(
    (alphaOffset, index) =>
      new DgraphNode(
        binary,
        [
          'alpha',
          `--port_offset=${alphaOffset}`,
          `--my=${LOOPBACK}:${ALPHA_PORTS.internal + alphaOffset}`,
          `--zero=${zeroAddress}`,
          '--cache=size-mb=128',
          ...alphaFlags,
        ],
        join(folder, `alpha-${index}`),
        `http://${LOOPBACK}:${ALPHA_PORTS.http + alphaOffset}`,
      ),
  );

  const killAll = () => Promise.all([...alphaNodes, zero].map((node) => node.kill()));
  const removeData = () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  const abandon = () => {
    void killAll();
    removeData();
  };
  const stop = async () => {
    await killAll();
    removeData();
    process.off('exit', abandon);
  };
  process.once('exit', abandon);

  try {
    await zero.start();
    await Promise.all(alphaNodes.map((alpha) => alpha.start()));
    const health = await fetch(`${alphaNodes[0]?.url}/health`);
    const [{ version }] = (await health.json()) as [{ version: string }];
    return { alphas: alphaNodes, version, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function alphaOffsets(offset: number, alphas: number): number[] {
  return Array.from({ length: alphas }, (_, index) => offset + index);
}

/** Dgraph takes one offset for all its ports. These stay below the range that the system hands out. */
async function findFreeOffset(alphas: number): Promise<number> {
  for (let attempt = 0; attempt < 50; attempt++) {
    const offset = randomInt(6000, 23_000);
    const ports = [
      ...Object.values(ZERO_PORTS).map((port) => port + offset),
      ...alphaOffsets(offset, alphas).flatMap((own) => Object.values(ALPHA_PORTS).map((port) => port + own)),
    ];
    if ((await Promise.all(ports.map(isPortFree))).every(Boolean)) return offset;
  }
  throw new Error('Found no free ports for Dgraph.');
}
