import { callerGone, GatewayError } from '../../base/errors.ts';
import type { Job } from './attempt.ts';

/**
 * Waits until the other calls of a batch or socket leave the job a connection. The wait is none of Dgraph's
 * doing, so it moves the job's deadline, and has a limit of its own.
 */
export async function awaitConnection(job: Job, limitMs: number): Promise<void> {
  const { call, request, signal } = job;
  const start = Date.now();
  const controller = new AbortController();
  const hangUp = () => controller.abort(callerGone());
  const giveUp = () => {
    const message = `The operation waited ${limitMs} ms behind the others of its batch or socket, and was not sent.`;
    controller.abort(new GatewayError('CONNECTION_BUSY', message));
  };
  // A subscription has no end to be late for.
  const timer = request.type === 'subscription' ? null : setTimeout(giveUp, limitMs - job.queuedMs);
  signal?.addEventListener('abort', hangUp);
  if (signal?.aborted) hangUp();
  try {
    await call.invocation.enter('call', controller.signal);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', hangUp);
    job.queuedMs += Date.now() - start;
    job.deadline += Date.now() - start;
  }
}
