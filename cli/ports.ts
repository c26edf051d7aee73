import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isPortFree, LOOPBACK } from './loopback.ts';

/** Below the ports that the system hands out, which it could give to any other program at any moment. */
const RANGE = { from: 15_100, to: 30_000 };

/**
 * Finds a port for a server that binds it only seconds later, and reserves it. `portsFor` lists all that the server
 * needs if it is given this one.
 */
export async function findFreePort(portsFor = (port: number) => [port]): Promise<number> {
  for (let attempt = 0; attempt < 50; attempt++) {
    const port = randomInt(RANGE.from, RANGE.to);
    if (await reservePorts(portsFor(port))) return port;
  }
  throw new Error(`Found no free port from ${RANGE.from} to ${RANGE.to}.`);
}

/**
 * Keeps free ports from being chosen again, here or by another dgraph-edge, until this process ends. The lock is the
 * UDP port of the same number: it leaves the TCP port to its server, and a crash can't leave it behind.
 */
export async function reservePorts(ports: number[]): Promise<boolean> {
  const locks = ports.map((port) => createSocket('udp4').bind(port, LOOPBACK).unref());
  const bound = await Promise.allSettled(locks.map((lock) => once(lock, 'listening')));
  const isTaken = bound.some((lock) => lock.status === 'rejected' && lock.reason.code === 'EADDRINUSE');
  const isReserved = !isTaken && (await arePortsFree(ports));
  if (!isReserved) for (const lock of locks) lock.close();
  return isReserved;
}

export async function arePortsFree(ports: number[]): Promise<boolean> {
  return new Set(ports).size === ports.length && (await Promise.all(ports.map(isPortFree))).every(Boolean);
}
