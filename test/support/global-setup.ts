import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { seedDemo } from '../../cli/dgraph/demo.ts';
import { buildWorker } from './build.ts';
import { needsOf } from './needs.ts';
import { testSchema } from './schema.ts';

/** Builds the Workers once, and prepares the real Dgraph that test files share, if those about to run use them. */
export default async function setup(project) {
  const stops = [];
  const teardown = () => Promise.all(stops.map((stop) => stop()));

  async function buildBundles() {
    const folder = await mkdtemp(join(tmpdir(), 'dgraph-edge-tests-'));
    stops.push(() => rm(folder, { recursive: true }));
    const [worker, fixtures] = await Promise.all([
      buildWorker('src/worker.ts', join(folder, 'worker')),
      buildWorker('test/fixtures/workers/index.ts', join(folder, 'fixtures')),
    ]);
    project.provide('bundles', { worker, fixtures });
  }

  async function prepareDgraph() {
    let url = process.env.DGRAPH_TEST_URL;
    if (!url) {
      const cluster = await startCluster({ binary: findDgraphBinary() });
      stops.push(cluster.stop);
      url = cluster.alphas[0].url;
    }
    await applySchema(url, testSchema);
    await seedDemo(url);
    project.provide('dgraphUrl', url);
  }

  const hasDgraph = process.env.DGRAPH_TEST_URL || findDgraphBinary();
  if (!hasDgraph) {
    console.warn(
      'No real Dgraph (DGRAPH_BIN, dgraph on PATH or DGRAPH_TEST_URL): the tests that need one are SKIPPED.',
    );
  }
  const { config, state } = project.vitest;
  // A watcher may go on to any file.
  const needs = config.watch ? { bundles: true, dgraph: true } : needsOf(state.getPaths());
  const results = await Promise.allSettled([
    needs.bundles && buildBundles(),
    needs.dgraph && hasDgraph && prepareDgraph(),
  ]);
  const failure = results.find(({ status }) => status === 'rejected');
  if (!failure) return teardown;
  await teardown();
  throw failure.reason;
}
