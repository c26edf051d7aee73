import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK } from '../loopback.ts';

/** Above the ports that ports.ts reserves, and below those that the system hands out. */
const FIRST_PORTS = { Dgraph: 30_000, build: 31_300 };
const PORTS_EACH = 1300;
const PAUSE_MS = 100;
const PATIENCE_MINUTES = 15;

/**
 * Waits until no other test on this machine holds `key`, and resolves to what ends the turn. The lock is a UDP port,
 * which a crash can't leave behind.
 */
export async function takeTurn(
  what: keyof typeof FIRST_PORTS,
  key: string,
  signal: AbortSignal,
): Promise<() => void> {
  const port = FIRST_PORTS[what] + (createHash('sha256').update(key).digest().readUInt32BE() % PORTS_EACH);
  const deadline = Date.now() + PATIENCE_MINUTES * 60_000;
  for (let isFirst = true; Date.now() < deadline; isFirst = false) {
    const lock = createSocket('udp4').bind(port, LOOPBACK);
    try {
      await once(lock, 'listening');
      return () => void lock.close();
    } catch (error) {
      lock.close();
      if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error;
    }
    if (isFirst) console.error(`Waiting for another test to finish with the ${what}…`);
    await sleep(PAUSE_MS, undefined, { signal });
  }
  throw new Error(
    `Waited ${PATIENCE_MINUTES} minutes for the ${what}. Something still holds the UDP port ${port}.`,
  );
}
