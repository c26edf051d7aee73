import { beforeAll } from 'vitest';
import { clientFor, startGateway } from '../support/gateway.ts';
import { schemaReply, startMockDgraph } from '../support/mock-dgraph.ts';
import { startSentry } from '../support/sentry.ts';
import { forThisTest, unique } from '../support/stack.ts';

/** One Worker for a suite, in which each test starts as many gateways as it needs. */
export function useIsolates(fixture = 'isolates') {
  const zone = {
    /** A gateway that remembers nothing yet. */
    isolate(vars, options = {}) {
      const description = btoa(JSON.stringify({ vars, options, name: unique('isolate') }));
      return clientFor(zone.worker.url, { 'x-isolate': description });
    },
    /** A scripted Dgraph with this schema, and a way to put gateways before it. */
    async database(sdl) {
      const dgraph = await forThisTest(startMockDgraph());
      dgraph.schemaAnswer = schemaReply(sdl);
      // A later test may get the same port, and must not find this one's entries in the cache.
      const own = { DGRAPH_URL: dgraph.url, SENTRY_ENVIRONMENT: unique('test') };
      return { dgraph, isolate: (vars = {}, options = {}) => zone.isolate({ ...own, ...vars }, options) };
    },
    async attributesOf({ traceId }) {
      return (await zone.sentry.trace(traceId)).root.attributes;
    },
    /** Starts to collect the log lines that match. */
    watchLog(pattern) {
      const before = zone.worker.logs.length;
      return () => zone.worker.logs.slice(before).filter((line) => pattern.test(line));
    },
  };
  beforeAll(async () => {
    zone.sentry = await startSentry();
    zone.worker = await startGateway({
      FIXTURE: fixture,
      CONTROLS: 'true',
      SENTRY_DSN: zone.sentry.dsn,
      SENTRY_TRACES_SAMPLE_RATE: '1',
      TRACE_MAX_PER_SECOND: '100000',
    });
    return () => Promise.all([zone.worker.stop(), zone.sentry.stop()]);
  });
  return zone;
}
