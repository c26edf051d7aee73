import { startMockDgraph } from '../support/mock-dgraph.ts';
import { forThisTest, freshStack, times } from '../support/stack.ts';

/** A gateway in front of three mock Alphas, for the running test. */
export async function startMockCluster(vars = {}) {
  const alphas = await times(3, () => forThisTest(startMockDgraph()));
  return { alphas, ...(await freshStack({ DGRAPH_URL: alphas.map(({ url }) => url).join(), ...vars })) };
}

/** The distinct replies to `count` concurrent requests. */
export const answers = async (gateway, count, query = '{ a }') =>
  new Set(await times(count, async () => (await gateway.graphql(query)).text));
