import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { demoSchema } from '../../cli/dgraph/demo.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import { type Call, QUERY, star } from './workload.ts';

const CONSTELLATIONS = 500;
const STARS_EACH = 9;
const ADD = 'mutation ($input: [AddConstellationInput!]!) { addConstellation(input: $input) { numUids } }';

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
