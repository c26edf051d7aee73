import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK } from '../loopback.ts';

/** Above the ports that ports.ts reserves, and below those that the system hands out. */
const RANGE = { from: 30_000, size: 2700 };
const PAUSE_MS = 100;
const PATIENCE_MINUTES = 15;

/**
 * Waits until no other test on this machine holds `key`, and resolves to what ends the turn. The lock is a UDP port,
 * which a crash can't leave behind.
 */
export async function takeTurn(key: string, what: string, signal: AbortSignal): Promise<() => void> {
  const port = RANGE.from + (createHash('sha256').update(key).digest().readUInt32BE() % RANGE.size);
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
    if (isFirst) console.error(`Waiting for another test to finish with ${what}…`);
    await sleep(PAUSE_MS, undefined, { signal });
  }
  throw new Error(
    `Waited ${PATIENCE_MINUTES} minutes for ${what}. Something still holds the UDP port ${port}.`,
  );
}
