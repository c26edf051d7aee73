import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { seedDemo } from '../../cli/dgraph/demo.ts';
import { buildWorker } from './build.ts';
import { testSchema } from './schema.ts';

/** Builds the Workers once, and prepares the real Dgraph that all test files share. */
export default async function setup(project) {
  const folder = await mkdtemp(join(tmpdir(), 'dgraph-edge-tests-'));
  const binary = process.env.DGRAPH_TEST_URL ? undefined : findDgraphBinary();
  const [worker, fixtures] = await Promise.all([
    buildWorker('src/worker.ts', join(folder, 'worker')),
    buildWorker('test/fixtures/workers/index.ts', join(folder, 'fixtures')),
  ]);
  project.provide('bundles', { worker, fixtures });

  const cluster = binary ? await startCluster({ binary }) : undefined;
  const teardown = () => Promise.all([cluster?.stop(), rm(folder, { recursive: true })]);
  const url = cluster?.alphas[0].url ?? (process.env.DGRAPH_TEST_URL || undefined);
  project.provide('dgraphUrl', url);
  if (!url) {
    console.warn(
      'No real Dgraph (DGRAPH_BIN, dgraph on PATH or DGRAPH_TEST_URL): the tests that need one are SKIPPED.',
    );
    return teardown;
  }
  try {
    await applySchema(url, testSchema);
    await seedDemo(url);
  } catch (error) {
    await teardown();
    throw error;
  }
  return teardown;
}
