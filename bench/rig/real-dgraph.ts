import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { type Cluster, findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { type Call, QUERY, star } from './workload.ts';

const CONSTELLATIONS = 500;
const STARS_EACH = 9;
const ADD = 'mutation ($input: [AddConstellationInput!]!) { addConstellation(input: $input) { numUids } }';

export interface RealDgraph {
  url: string;
  pid: number;
  version: string;
}

/** Runs a suite on a new cluster of one Alpha, or says that there is no binary for one. */
export async function withRealDgraph<Value>(
  suite: (dgraph: RealDgraph) => Promise<Value>,
): Promise<Value | undefined> {
  const binary = findDgraphBinary();
  if (!binary) {
    console.error('No real Dgraph (DGRAPH_BIN, or dgraph on PATH): this part is SKIPPED.');
    return undefined;
  }
  const cluster = await startCluster({ binary });
  try {
    const { url, pid } = cluster.alphas[0] as Cluster['alphas'][number];
    return await suite({ url, pid, version: cluster.version });
  } finally {
    await cluster.stop();
  }
}

/** Fills an empty Dgraph, and makes calls that go round its constellations. */
export async function seedCalls(url: string): Promise<() => Call> {
  await applySchema(url, demoSchema);
  const calls: Call[] = [];
  for (let index = 0; index < CONSTELLATIONS; index++) {
    const variables = { name: `Constellation ${index}` };
    const stars = Array.from({ length: STARS_EACH }, (_, own) => star(index * STARS_EACH + own));
    await retry('Dgraph to store the stars', () =>
      callGraphql(`${url}/graphql`, ADD, { input: [{ ...variables, stars }] }),
    );
    // Only Dgraph knows the order of the stars, and how it spells their numbers.
    const data = await callGraphql(`${url}/graphql`, QUERY, variables);
    calls.push({ query: QUERY, variables, expected: [Buffer.from(`{"data":${JSON.stringify(data)}`)] });
  }
  let next = 0;
  return () => calls[next++ % calls.length] as Call;
}
