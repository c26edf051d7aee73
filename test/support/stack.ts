import { beforeAll, beforeEach, inject, onTestFinished } from 'vitest';
import { clockPasses } from './controls.ts';
import { startGateway } from './gateway.ts';
import { startMockDgraph } from './mock-dgraph.ts';
import { startSentry } from './sentry.ts';

export const realDgraphUrl = inject('dgraphUrl');

/** A gateway that samples everything, between a mock Dgraph and a Sentry sink. `vars` may depend on those two. */
async function startStack(vars, workerOptions) {
  const [dgraph, sentry] = await Promise.all([startMockDgraph(), startSentry()]);
  const gateway = await startGateway(
    {
      DGRAPH_URL: dgraph.url,
      SENTRY_DSN: sentry.dsn,
      SENTRY_TRACES_SAMPLE_RATE: '1',
      TRACE_MAX_PER_SECOND: '100000',
      ...(typeof vars === 'function' ? vars({ dgraph, sentry }) : vars),
    },
    workerOptions,
  );
  const stop = () => Promise.all([gateway.stop(), dgraph.stop(), sentry.stop()]);
  return { gateway, dgraph, sentry, stop };
}

/** One stack for the tests of a suite. Its members are there once they run. */
export function useStack(vars = {}, workerOptions = {}) {
  const stack = {};
  beforeAll(async () => {
    Object.assign(stack, await startStack(vars, workerOptions));
    return stack.stop;
  });
  beforeEach(() => void stack.dgraph.reset());
  return stack;
}

/** A stack for the running test alone, for tests that depend on what an isolate remembers. */
export async function freshStack(vars = {}, workerOptions = {}) {
  const stack = await startStack(vars, workerOptions);
  onTestFinished(stack.stop);
  return stack;
}

/** Stops a server when the running test ends. */
export async function forThisTest(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

export const rateLimiter = (limit) => ({
  ratelimits: { RATE_LIMITER: { namespace_id: '1', simple: { limit, period: 60 } } },
});

/** Miniflare's counters start again on the minute, which must not happen during a test. */
export async function inOneRateWindow() {
  const nextMinute = Math.ceil(Date.now() / 60_000) * 60_000;
  if (nextMinute - Date.now() < 5000) await clockPasses(nextMinute);
}

export const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
export const unique = (prefix) => `${prefix}-${crypto.randomUUID()}`;
