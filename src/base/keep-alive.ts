import type { Context } from 'hono';

/** Keeps work running after the reply, or after the caller has hung up. */
export function keepAlive(context: Context, work: Promise<unknown>): void {
  try {
    context.executionCtx.waitUntil(work);
  } catch {
    // Hono throws when the app was called without a context, as `app.request()` does. The work still runs.
  }
}
