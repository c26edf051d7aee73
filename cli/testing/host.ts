// The program that host-process.ts starts.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isNodeRecent, minimumNode } from '../manifest.ts';
import { requirePeers } from '../versions.ts';
import { killGroup } from './process-group.ts';
import type { Session } from './session.ts';

const PATIENCE_MS = 5000;

export interface Question {
  id: number;
  name: keyof Session;
  argument: unknown;
}

export interface Reply {
  id: number;
  value?: unknown;
  error?: string;
}

// One folder takes the temporary files of every tool, even of one that is killed.
const scratch = mkdtempSync(join(tmpdir(), 'dgraph-edge-testing-'));
process.env.TMPDIR = process.env.TEMP = scratch;

let session: Session | undefined;
/** Questions are answered in order, so that no request is prepared in the middle of a reset. */
let answered: Promise<unknown> = Promise.resolve();

process.on('message', (question: Question) => {
  answered = answered.then(async () => {
    const reply = await answer(question).then(
      (value) => ({ value }),
      (error: Error) => ({ error: error.message }),
    );
    // The test may have gone meanwhile.
    process.send?.({ id: question.id, ...reply } satisfies Reply, () => {});
  });
});

async function answer({ name, argument }: Question): Promise<unknown> {
  session ??= await openSession();
  return session[name](argument as never);
}

async function openSession(): Promise<Session> {
  if (!isNodeRecent())
    throw new Error(`These tests need Node ${minimumNode} or later, and this is ${process.versions.node}.`);
  requirePeers('wrangler');
  return new (await import('./session.ts')).Session();
}

/** What is under way gets a moment to undo itself, since a build keeps a file in the project. */
async function leave(): Promise<void> {
  const briefly = (work: unknown) => Promise.race([work, sleep(PATIENCE_MS)]).catch(console.error);
  session?.interrupt();
  await briefly(answered);
  await briefly(session?.stop());
  // Last, so that a Dgraph that is still starting has been killed, and writes no more.
  process.off('exit', sweep).once('exit', sweep).exit();
}

function sweep(): void {
  try {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  } finally {
    killGroup(process.pid);
  }
}

process.once('disconnect', leave).once('SIGTERM', leave);
// Whoever read the output may have gone.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.once('exit', sweep);
if (!process.connected) void leave();
