import { expect, test } from 'vitest';
import { useIsolates } from './isolates.ts';

// Beyond eight types, the cache stops telling them apart, to save subrequests.
const TYPES = [...'ABCDEFGHIJ'];
const schema = TYPES.map((type) => `type ${type} { id: ID! n: Int }`).join('\n');
const routeFor = (types) => ({
  method: 'GET',
  path: `/${types.join('')}`,
  graphql: `{ ${types.map((type) => `query${type} { n }`).join(' ')} }`,
  cache: { ttl: 600 },
});

const zone = useIsolates();

/** The reads that go to Dgraph again after another isolate has written these types in one mutation. */
async function clearedBy(written, reads) {
  const { dgraph, isolate } = await zone.database(schema);
  const routes = reads.map(routeFor);
  const [reader, writer] = [isolate({}, { schema, routes }), isolate({}, { schema, routes })];
  const misses = async () => {
    const replies = await Promise.all(routes.map(({ path }) => reader.request(path)));
    return reads.filter((_, index) => !replies[index].headers.get('cache-status').includes('hit'));
  };
  await expect.poll(misses).toEqual([]);

  const data = Object.fromEntries(written.map((type) => [`add${type}`, { numUids: 1 }]));
  dgraph.answer = { data };
  const fields = written.map((type) => `add${type}(input: { n: 1 }) { numUids }`);
  expect((await writer.graphql(`mutation { ${fields.join(' ')} }`)).json).toEqual({ data });
  dgraph.reset();
  return misses();
}

const EACH_TYPE = TYPES.map((type) => [type]);

test('a write to eight types clears those alone', async () => {
  expect(await clearedBy(TYPES.slice(0, 8), EACH_TYPE)).toEqual(EACH_TYPE.slice(0, 8));
});

test('a write to nine types clears every one of them', async () => {
  const reads = EACH_TYPE.slice(0, 9);
  expect(await clearedBy(TYPES.slice(0, 9), reads)).toEqual(reads);
});

test('a read of nine types is cleared by a write to the last', async () => {
  const [eight, nine] = [TYPES.slice(0, 8), TYPES.slice(0, 9)];
  expect(await clearedBy([nine.at(-1)], [eight, nine])).toEqual([nine]);
});
