import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 90_000;
const PAUSE_MS = 150;

/** A failure that waiting will not cure. */
export class PermanentError extends Error {}

/** Repeats `attempt` while Dgraph starts, elects a leader or builds an index. */
export async function retry<T>(goal: string, attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await attempt();
    } catch (cause) {
      if (cause instanceof PermanentError) throw cause;
      if (Date.now() > deadline) {
        throw new Error(`Waited ${PATIENCE_MS / 1000} s for ${goal}: ${(cause as Error).message}`, { cause });
      }
      await sleep(PAUSE_MS);
    }
  }
}
