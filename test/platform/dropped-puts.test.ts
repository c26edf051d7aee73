import { beforeEach, expect, test } from 'vitest';
import { useStack } from '../support/stack.ts';
import { CACHED_READ } from './documents.ts';
import { platformOf } from './harness.ts';

const stack = useStack({ FIXTURE: 'twoIsolates' });
const impose = (rules) => platformOf(stack.gateway).impose(rules);
const write = () => stack.gateway.graphql('mutation { a }');
async function read(isolate = '0') {
  const { json, headers } = await stack.gateway.graphql(CACHED_READ, {}, { 'x-isolate': isolate });
  return { version: json.data.version, status: headers.get('cache-status') };
}
beforeEach(() => impose());

test('a cache that stores nothing is not reported as storing', async () => {
  stack.dgraph.answer = { data: { version: 0 } };
  await impose({ dropsPuts: true });
  await write();
  expect(await read()).toEqual({ version: 0, status: 'dgraph-edge; fwd=bypass; detail=unavailable' });
});

test('an invalidation that the cache drops still hides older data from every isolate', async () => {
  stack.dgraph.answer = { data: { version: 1 } };
  await read('0');
  await expect.poll(async () => (await read('1')).status).toContain('hit');

  stack.dgraph.answer = { data: { version: 2 } };
  await impose({ dropsPuts: true });
  await write();
  await impose();
  expect([(await read('0')).version, (await read('1')).version]).toEqual([2, 2]);
});
