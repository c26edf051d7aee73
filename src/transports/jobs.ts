import type { Hono } from 'hono';
import type { Caller } from '../auth/caller.ts';
import { GatewayError } from '../base/errors.ts';
import { Invocation } from '../base/invocation.ts';
import { isRecord } from '../base/json.ts';
import { randomHex } from '../base/random.ts';
import type { Call } from '../call.ts';
import type { Bindings } from '../config/bindings.ts';
import { JOB_HOOK, type Job } from '../config/handler.ts';
import { prepareForHandlers, runHandler } from '../pipeline/handlers/handlers.ts';
import type { Attributes } from '../tracing/span.ts';
import type { Trace } from '../tracing/trace.ts';
import { mountingOf } from './mounting.ts';
import type { Reporter } from './reporter.ts';

interface Context {
  waitUntil(work: Promise<unknown>): void;
}

/**
 * Makes a function for a Worker's `scheduled` or `queue`. It has a trace of its own, and what its handler throws is
 * reported and thrown again.
 *
 * @example
 * export default { fetch: gateway.fetch, scheduled: defineJob(gateway, { name: 'tidy up', handler }) };
 */
export function defineJob<Event = { cron: string; scheduledTime: number }>(
  gateway: Hono,
  job: Job<Event>,
): (event: Event, env: unknown, context: Context) => Promise<void> {
  const { partsFor } = mountingOf(gateway, 'defineJob');
  const { name, handler, ...others } = job;
  if (typeof name !== 'string' || !name || typeof handler !== 'function' || Object.keys(others).length > 0)
    throw new TypeError('defineJob takes a name and a handler, and nothing else.');
  prepareForHandlers();
  Reflect.get(globalThis, JOB_HOOK)?.(name);

  return async (event, env, context) => {
    const { reporter, forHandlers, server } = await partsFor(env, (work) => context.waitUntil(work));
    const call = new JobCall(reporter, name, event, env, context);
    try {
      server.requireValidSettings();
      await runHandler(forHandlers, call, { name, isTokenless: true }, (tools) =>
        handler({ ...tools, event }),
      );
    } catch (thrown) {
      // With no caller to blame, whatever stops a job is the operator's to look at.
      const error = GatewayError.from(thrown);
      call.trace.raise(error, name);
      call.trace.root.mark(error.code, 'internal_error').message ??= error.details.diagnosis ?? error.message;
      throw error.details.cause ?? error;
    } finally {
      context.waitUntil(call.finish());
    }
  };
}

class JobCall implements Call {
  readonly trace: Trace;
  readonly env: Bindings;
  readonly requestId = randomHex(16);
  readonly headers = new Headers();
  readonly signal = new AbortController().signal;
  /** Names the cache's entry for the schema. A job has no hostname of its own. */
  readonly host = 'dgraph-edge.invalid';
  readonly request = new Request(`https://${this.host}/`);
  readonly invocation = new Invocation();
  readonly logFields: Attributes = {};
  readonly timings: Record<string, number> = {};
  caller: Caller = {};
  forwarded: Record<string, string> = {};
  readonly #reporter: Reporter;
  readonly #context: Context;
  readonly #background: Promise<unknown>[] = [];

  constructor(reporter: Reporter, name: string, event: unknown, env: unknown, context: Context) {
    this.#reporter = reporter;
    this.#context = context;
    this.env = (env ?? {}) as Bindings;
    const { cron, queue, messages } = isRecord(event) ? event : ({} as Record<string, unknown>);
    const isBatch = Array.isArray(messages);
    // A cron runs too rarely for a sample to show it.
    this.trace = reporter.tracer.startJob(
      isBatch ? 'queue.process' : 'faas.cron',
      name,
      !isBatch,
      this.invocation,
    );
    this.trace.root.set(
      isBatch
        ? { 'messaging.destination.name': String(queue), 'messaging.batch.message_count': messages.length }
        : { 'faas.cron': typeof cron === 'string' && cron ? cron : undefined },
    );
  }

  waitUntil(work: Promise<unknown>): void {
    this.#background.push(work.catch(() => {}));
    this.keepAlive(work);
  }

  keepAlive(work: Promise<unknown>): void {
    this.#context.waitUntil(work.catch(() => {}));
  }

  async finish(): Promise<void> {
    this.trace.root.finish();
    this.#reporter.log(this);
    while (this.#background.length > 0) await Promise.all(this.#background.splice(0));
    await this.#reporter.tracer.flush(this.trace);
  }
}
