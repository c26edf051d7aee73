import { mkdtempSync, rmSync } from 'node:fs';
import { Agent } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type CacheApi, startCacheApi } from './cache-api.ts';
import { type CannedDgraph, startCannedDgraph } from './canned-dgraph.ts';
import { type Asking, ask } from './client.ts';
import { build, type Contender } from './contenders.ts';
import { type Received, type SentrySink, startSentrySink } from './sentry-sink.ts';
import { percentile } from './statistics.ts';
import { startWorker, type Worker } from './workerd.ts';
import { type Call, ORIGIN, type RouteCall } from './workload.ts';

export const CONNECTIONS = 8;
const ENVELOPE_WAIT_MS = 10_000;

export type Runner = Worker & { contender: Contender };

export interface Load extends Asking {
  nextCall: () => Call | RouteCall;
  connections?: number;
}

/** A round ends at whichever comes first. */
export interface Extent {
  seconds?: number;
  requests?: number;
}

export interface Round extends Received {
  requests: number;
  cpuMicroseconds: number;
  perSecond: number;
  p50Ms: number;
  p99Ms: number;
}

/** What all suites share: the bundles, a canned Dgraph, a Cache API, and a sink for Sentry's envelopes. */
export class Rig implements AsyncDisposable {
  readonly dgraph: CannedDgraph;
  readonly cache: CacheApi;
  readonly #sentry: SentrySink;
  readonly #folder = mkdtempSync(join(tmpdir(), 'dgraph-edge-bench-'));
  readonly #bundles = new Map<Contender, Promise<string>>();

  static async start(): Promise<Rig> {
    return new Rig(await startCannedDgraph(), await startCacheApi(), await startSentrySink());
  }

  private constructor(dgraph: CannedDgraph, cache: CacheApi, sentry: SentrySink) {
    this.dgraph = dgraph;
    this.cache = cache;
    this.#sentry = sentry;
    process.once('exit', () => rmSync(this.#folder, { recursive: true }));
  }

  bundle(contender: Contender): Promise<string> {
    const bundle = this.#bundles.get(contender) ?? build(contender, this.#folder);
    this.#bundles.set(contender, bundle);
    return bundle;
  }

  async run(contender: Contender, { dgraphUrl = this.dgraph.url, inspect = false } = {}): Promise<Runner> {
    const vars = {
      DGRAPH_URL: dgraphUrl,
      CORS_ORIGINS: ORIGIN,
      SENTRY_DSN: this.#sentry.dsn,
      SENTRY_TRACES_SAMPLE_RATE: '0.1',
      // At the default, most requests of a sampled round would go unsampled.
      TRACE_MAX_PER_SECOND: '1000000',
      // A hiccup of the machine must not send the trace of an unsampled request.
      TRACE_SLOW_MS: '60000',
    };
    return {
      ...(await startWorker(await this.bundle(contender), vars, this.cache.url, { inspect })),
      contender,
    };
  }

  /** Keeps a Worker busy, and throws unless every answer is right and every trace arrives. */
  async measure(runner: Runner, load: Load, extent: Extent): Promise<Round> {
    const { name, spansPerTrace } = runner.contender;
    const received = this.#sentry.startCounting();
    const [cpuBefore, start] = [runner.cpuMicroseconds(), performance.now()];
    const latencies = await drive(runner, load, extent).catch((cause) => {
      throw new Error(`${name} failed.`, { cause });
    });
    const [requests, end] = [latencies.length, performance.now()];

    // Traces leave after their replies, and sending them is part of the cost.
    const traces = load.sampled && spansPerTrace > 0 ? requests : 0;
    const isComplete = () => received.traces === traces && received.spans >= traces * spansPerTrace;
    do await setTimeout(20);
    while (!isComplete() && performance.now() < end + ENVELOPE_WAIT_MS);
    if (!isComplete() || received.errors > 0)
      throw new Error(`${name} owes ${traces} traces and no error, but sent ${JSON.stringify(received)}.`);

    return {
      ...received,
      requests,
      cpuMicroseconds: (runner.cpuMicroseconds() - cpuBefore) / requests,
      perSecond: (requests * 1000) / (end - start),
      p50Ms: percentile(latencies, 50),
      p99Ms: percentile(latencies, 99),
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.dgraph.stop(), this.cache.stop(), this.#sentry.stop()]);
  }
}

/** Each connection sends its next call when it has its answer. Returns the latencies. */
export async function drive({ port }: Pick<Worker, 'port'>, load: Load, extent: Extent): Promise<number[]> {
  const { seconds = Infinity, requests = Infinity } = extent;
  const agent = new Agent({ keepAlive: true });
  const deadline = performance.now() + seconds * 1000;
  const latencies: number[] = [];
  let sent = 0;
  const keepAsking = async () => {
    while (sent++ < requests && performance.now() < deadline) {
      const [call, start] = [load.nextCall(), performance.now()];
      await ask(port, agent, call, load);
      latencies.push(performance.now() - start);
    }
  };
  try {
    await Promise.all(Array.from({ length: load.connections ?? CONNECTIONS }, keepAsking));
    return latencies;
  } finally {
    agent.destroy();
  }
}
