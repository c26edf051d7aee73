import { applySchema } from '../../cli/dgraph/admin.ts';
import { LOOPBACK } from '../../cli/loopback.ts';
import { READS, SCHEMA, WRITES } from '../../test/schema/library.ts';
import { figure, printTable } from '../markdown.ts';
import type { Contender } from '../rig/contenders.ts';
import { withRealDgraph } from '../rig/real-dgraph.ts';
import type { Rig } from '../rig/rig.ts';

const CACHING: Contender = {
  name: 'dgraph-edge with cache rules',
  entry: 'bench/peers/caching.ts',
  spansPerTrace: 0,
};
const REQUESTS = 2000;
const WRITE_SHARES = [0.02, 0.1];
const AUTHORIZATION =
  '# Dgraph.Authorization {"VerificationKey":"k","Header":"X-Token","Namespace":"n","Algo":"HS256"}';

/** How many reads of a mixed load come from the cache. Every run sends the same requests, one at a time. */
export async function hitRate(rig: Rig): Promise<void> {
  await withRealDgraph(async ({ url }) => {
    await applySchema(url, SCHEMA + AUTHORIZATION);
    const rows: string[][] = [];
    for (const share of WRITE_SHARES) {
      const [blind, knowing] = [await run(rig, url, share, '?blind'), await run(rig, url, share, '')];
      rows.push([share, blind, knowing].map((fraction) => `${figure(fraction * 100)}%`));
    }
    printTable(
      'Reads that hit the cache',
      ['Writes', 'When a write clears everything', 'When it clears by type'],
      rows,
    );
  });
}

async function run(rig: Rig, dgraphUrl: string, writeShare: number, search: string): Promise<number> {
  rig.cache.clear();
  await using runner = await rig.run(CACHING, { dgraphUrl });
  let seed = 1;
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  };
  const below = (count: number) => Math.floor(random() * count);
  let [reads, hits] = [0, 0];
  for (let request = 0; request < REQUESTS; request++) {
    const read = random() < writeShare ? undefined : below(READS.length);
    const query =
      read === undefined
        ? `mutation { ${WRITES[below(WRITES.length)]?.replace(/\$\d/g, () => `n${below(20)}`)} { numUids } }`
        : `query R${read} ${READS[read]}`;
    const response = await fetch(`http://${LOOPBACK}:${runner.port}/graphql${search}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`${query} gave ${text}`);
    reads += Number(read !== undefined);
    hits += Number(response.headers.get('cache-status')?.includes('hit') === true);
  }
  return hits / reads;
}
