import { randomInt } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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
  /** Keeps the data here, for the next cluster with as many Alphas. Without it, stopping removes the data. */
  folder?: string;
}

export type ClusterNode = Pick<DgraphNode, 'url' | 'pid' | 'kill' | 'restart'>;

export interface Cluster {
  zero: ClusterNode;
  alphas: ClusterNode[];
  version: string;
  stop(): Promise<void>;
}

export function findDgraphBinary(): string | undefined {
  return findExecutable('DGRAPH_BIN', ['dgraph']);
}

/** Starts a Dgraph on loopback, and resolves once every Alpha is healthy. */
export async function startCluster({
  binary,
  alphas = 1,
  alphaFlags = [],
  folder: keptFolder,
}: ClusterOptions): Promise<Cluster> {
  const offset = await (keptFolder ? offsetKeptIn(keptFolder, alphas) : findFreeOffset(alphas));
  const folder = keptFolder ?? mkdtempSync(join(tmpdir(), 'dgraph-edge-'));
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
  const removeData = () => {
    if (!keptFolder) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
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
    return { zero, alphas: alphaNodes, version, stop };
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
    if (await arePortsFree(offset, alphas)) return offset;
  }
  throw new Error('Found no free ports for Dgraph.');
}

/** The nodes' addresses are part of their data, so kept data needs the ports that it was written with. */
async function offsetKeptIn(folder: string, alphas: number): Promise<number> {
  const file = join(folder, 'port-offset');
  if (!existsSync(file)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, String(await findFreeOffset(alphas)));
  }
  const offset = Number.parseInt(readFileSync(file, 'utf8'), 10);
  if (Number.isNaN(offset)) throw new Error(`${file} is damaged. Delete its folder to start without data.`);
  if (await arePortsFree(offset, alphas)) return offset;
  throw new Error(
    `The Dgraph in ${folder} needs the ports ${portsOf(offset, alphas).join(', ')}, and one is in use. Is it already running?`,
  );
}

async function arePortsFree(offset: number, alphas: number): Promise<boolean> {
  return (await Promise.all(portsOf(offset, alphas).map(isPortFree))).every(Boolean);
}

function portsOf(offset: number, alphas: number): number[] {
  return [
    ...Object.values(ZERO_PORTS).map((port) => port + offset),
    ...alphaOffsets(offset, alphas).flatMap((own) => Object.values(ALPHA_PORTS).map((port) => port + own)),
  ];
}
