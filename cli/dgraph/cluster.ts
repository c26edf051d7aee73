import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findExecutable } from '../executable.ts';
import { LOOPBACK } from '../loopback.ts';
import { arePortsFree, findFreePort, reservePorts } from '../ports.ts';
import { DgraphNode } from './node.ts';

const ZERO_PORTS = { grpc: 5080, http: 6080 };
const ALPHA_PORTS = { internal: 7080, http: 8080, grpc: 9080 };
const KILLED = 'Dgraph was killed, so deleted nodes may come back empty in';

export interface ClusterOptions {
  binary: string;
  /** Each Alpha holds a replica of all the data. */
  alphas?: number;
  alphaFlags?: string[];
  /** For the Alphas' environment. */
  variables?: Record<string, string>;
  /** Keeps the data here, for the next cluster with as many Alphas. Without it, stopping removes the data. */
  folder?: string;
  /** The first Alpha's HTTP port. Without it, free ports are found. */
  httpPort?: number;
}

interface Layout {
  alphas: number;
  httpPort: number | undefined;
}

export type ClusterNode = Pick<DgraphNode, 'url' | 'pid' | 'kill' | 'restart'>;

export interface Cluster {
  zero: ClusterNode;
  alphas: ClusterNode[];
  version: string;
  stop(): Promise<void>;
}

/** `inDocker` says what to do with a container. */
export const howToGetDgraph = (inDocker: string) =>
  `Get it from https://github.com/dgraph-io/dgraph/releases (v25.3.8 or later), or run it in Docker and ${inDocker}.\n` +
  'Put the program dgraph on PATH, or name its file in DGRAPH_BIN.';

export function findDgraphBinary(): string | undefined {
  return findExecutable('DGRAPH_BIN', ['dgraph']);
}

/** Starts a Dgraph on loopback, and resolves once every Alpha is healthy. */
export async function startCluster({
  binary,
  alphas = 1,
  alphaFlags = [],
  variables,
  folder: keptFolder,
  httpPort,
}: ClusterOptions): Promise<Cluster> {
  const layout = { alphas, httpPort };
  const offset = await (keptFolder ? offsetKeptIn(keptFolder, layout) : findFreeOffset(layout));
  const folder = keptFolder ?? mkdtempSync(join(tmpdir(), 'dgraph-edge-'));
  const isKept = keptFolder !== undefined;
  const zeroAddress = `${LOOPBACK}:${ZERO_PORTS.grpc + offset}`;
  const zero = new DgraphNode(
    binary,
    // Zero insists on an odd number of replicas.
    ['zero', `--port_offset=${offset}`, `--my=${zeroAddress}`, `--replicas=${alphas | 1}`],
    join(folder, 'zero'),
    `http://${LOOPBACK}:${ZERO_PORTS.http + offset}`,
    isKept,
  );
  const alphaNodes = alphaOffsets(offset, layout).map(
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
        isKept,
        variables,
      ),
  );

  const killAll = () => Promise.all([...alphaNodes, zero].map((node) => node.kill()));
  const removeData = () => {
    if (!isKept) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  const abandon = () => {
    void killAll();
    removeData();
  };
  // An Alpha that is killed can have deleted nodes in its type index when it starts again. It needs Zero while it stops.
  const stopInOrder = async () => {
    const haveStopped = await Promise.all(alphaNodes.map((alpha) => alpha.stop()));
    await zero.stop();
    if (haveStopped.includes(false)) console.warn(`${KILLED} ${folder} (docs/development.md).`);
  };
  const stop = async () => {
    await (isKept ? stopInOrder() : killAll());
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

/** Every port of an Alpha that serves HTTP on this one. */
export function alphaPortsFor(httpPort: number): number[] {
  return Object.values(ALPHA_PORTS).map((port) => port - ALPHA_PORTS.http + httpPort);
}

function alphaOffsets(offset: number, { alphas, httpPort }: Layout): number[] {
  const first = httpPort === undefined ? offset : httpPort - ALPHA_PORTS.http;
  return Array.from({ length: alphas }, (_, index) => first + index);
}

/** Dgraph takes one offset for all its ports. */
async function findFreeOffset(layout: Layout): Promise<number> {
  const offsetFor = (httpPort: number) => httpPort - ALPHA_PORTS.http;
  const isAlphaPlaced = layout.httpPort !== undefined;
  if (isAlphaPlaced) await reservePorts(alphaPortsOf(0, layout));
  const movingPorts = (offset: number) => (isAlphaPlaced ? zeroPortsOf(offset) : portsOf(offset, layout));
  return offsetFor(await findFreePort((port) => movingPorts(offsetFor(port))));
}

/** Zero's address is part of the data, so kept data needs the offset that it was written with. */
async function offsetKeptIn(folder: string, layout: Layout): Promise<number> {
  const file = join(folder, 'port-offset');
  if (!existsSync(file)) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(file, String(await findFreeOffset(layout)));
  }
  const offset = Number.parseInt(readFileSync(file, 'utf8'), 10);
  if (Number.isNaN(offset)) throw new Error(`${file} is damaged. Delete its folder to start without data.`);
  if (await arePortsFree(portsOf(offset, layout))) return offset;
  throw new Error(
    `The Dgraph in ${folder} needs the ports ${portsOf(offset, layout).join(', ')}, and one is in use. Is it already running?`,
  );
}

function portsOf(offset: number, layout: Layout): number[] {
  return [...zeroPortsOf(offset), ...alphaPortsOf(offset, layout)];
}

function zeroPortsOf(offset: number): number[] {
  return Object.values(ZERO_PORTS).map((port) => port + offset);
}

function alphaPortsOf(offset: number, layout: Layout): number[] {
  return alphaOffsets(offset, layout).flatMap((own) => alphaPortsFor(ALPHA_PORTS.http + own));
}
