import { randomUUID } from 'node:crypto';
import { httpUrl } from '../../src/internal.ts';
import type { Contents } from '../dev/contents.ts';
import { LOCAL_HOST, withRemedy } from '../dev/loaded-dgraph.ts';
import { claimDgraph, readState } from '../dev/ownership.ts';
import { drop } from '../dgraph/admin.ts';
import { findDgraphBinary, howToGetDgraph, startCluster } from '../dgraph/cluster.ts';
import { waitForAlpha } from '../dgraph/connect.ts';
import { LOOPBACK } from '../loopback.ts';
import { findFreePort } from '../ports.ts';
import { takeTurn } from './turns.ts';

export interface TestDatabase {
  url: string;
  /** Throws if somebody else has taken the Dgraph over. */
  requireOurs(): Promise<void>;
  /** Returns to the seed. */
  reset(): Promise<void>;
  stop(): Promise<void>;
}

type Open = (contents: Contents, signal: AbortSignal) => Promise<TestDatabase>;

/** Throws at once if there is no Dgraph, before any time goes into a build. */
export function chooseDatabase(): Open {
  const given = process.env.DGRAPH_TEST_URL;
  if (given) {
    const url = httpUrl(given);
    if (!url) throw new Error('DGRAPH_TEST_URL must be an address such as http://127.0.0.1:8080.');
    if (!LOCAL_HOST.test(url.hostname))
      throw new Error(`Tests use only a Dgraph on this machine, and DGRAPH_TEST_URL names ${url.hostname}.`);
    return (contents, signal) => borrow(url.origin, contents, signal);
  }
  const binary = findDgraphBinary();
  if (binary) return (contents) => start(binary, contents);
  throw new Error(`These tests need Dgraph. ${howToGetDgraph('set DGRAPH_TEST_URL')}`);
}

async function start(binary: string, contents: Contents): Promise<TestDatabase> {
  const nowhere = `http://${LOOPBACK}:${await findFreePort()}`;
  const cluster = await startCluster({
    binary,
    // Dgraph refuses a schema with `@lambda` unless it has an address to call.
    alphaFlags: [`--graphql=lambda-url=${nowhere}`],
    // Keeps `@custom` fields from other machines. Go uses no proxy for loopback.
    variables: { HTTP_PROXY: nowhere, HTTPS_PROXY: nowhere },
  });
  const url = String(cluster.alphas[0]?.url);
  await contents.load(url, true).catch(async (error: unknown) => {
    await cluster.stop();
    throw error;
  });
  return {
    url,
    async requireOurs() {},
    reset: () => drop(url, 'DATA').then(() => contents.load(url, true)),
    stop: cluster.stop,
  };
}

/** Test files take turns with a Dgraph that was given to them, and each leaves it empty. */
async function borrow(url: string, contents: Contents, signal: AbortSignal): Promise<TestDatabase> {
  await waitForAlpha(url, {}, 'DGRAPH_TEST_URL');
  // By its id, since one Dgraph has several addresses. The turn lasts until this process ends.
  await takeTurn('Dgraph', (await readState(url, {})).clusterId, signal);
  const { stamp } = await claimDgraph(url, {}, 'testing');

  // Turns hold only on one machine. This line shows whether a run on another has come in between.
  const run = `\n# Run ${randomUUID()}`;
  const access = { stamp: (schema: string) => stamp(schema + run) };
  const isOurs = async () => (await readState(url, {})).schema.includes(run);
  const stop = async () => {
    if (await isOurs()) await drop(url, 'ALL');
  };

  await drop(url, 'ALL');
  await contents.load(url, true, access).catch(async (error: Error) => {
    await stop();
    throw withRemedy(error);
  });
  return {
    url,
    async requireOurs() {
      if (await isOurs()) return;
      throw new Error(
        `Something else has replaced the schema at ${url} during this test. Give each run a Dgraph of its own.`,
      );
    },
    reset: () => drop(url, 'DATA').then(() => contents.load(url, true, access)),
    stop,
  };
}
