import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { QUICK_TOOLS } from './test/support/build.ts';

const CLUSTER = ['test/real/**/*.test.ts', 'test/**/real.test.ts'];
const COMMANDS = [
  'test/{browser,check,dev,inbox,package,release,released}/**/*.test.ts',
  'test/docs.test.ts',
];
const LONGEST =
  /test\/(package\/(install|ranges|testing)|dev\/command|real\/faults|dgraph\/outages)\.test\.ts$/;

/** A long file that starts late ends the run alone. Vitest knows durations only from an earlier run. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isLong = ({ moduleId }: TestSpecification) => Number(LONGEST.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

const project = (name: string, include: string[], exclude: string[] = []) => ({
  extends: false,
  test: {
    name,
    include,
    exclude,
    env: QUICK_TOOLS,
    // Generous, since builds and clusters take several times as long on a busy machine.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
    // Much of the time goes to waiting on other processes.
    maxWorkers: 5,
    // Loading Miniflare or wrangler into a new process costs more than most files' tests.
    isolate: false,
    setupFiles: ['test/support/reset-modules.ts'],
  },
});

export default defineConfig({
  test: {
    globalSetup: ['test/support/global-setup.ts'],
    sequence: { sequencer: LongestFirst },
    projects: [
      project('cluster', CLUSTER),
      project('commands', COMMANDS, CLUSTER),
      project('gateway', ['test/**/*.test.ts'], [...CLUSTER, ...COMMANDS]),
    ],
  },
});
