import { expect, test } from 'vitest';
import { OK, schemaReply } from '../support/mock-dgraph.ts';
import { freshStack } from '../support/stack.ts';
import { CACHED_READ } from './documents.ts';
import { platformOf } from './harness.ts';

const READ = 'query Posts { queryPost { id } }';
const OPTIONS = JSON.stringify({ cache: { Posts: { document: READ, ttl: 600 } } });

test("keys name the Worker's own hostname, but for those that all hostnames share, and none shows Dgraph's address", async () => {
  const { gateway, dgraph } = await freshStack({ FIXTURE: 'listingKeys', OPTIONS });
  dgraph.schemaAnswer = schemaReply('type Post { id: ID! }');
  await gateway.graphql(READ);
  const shapes = async () =>
    new Set(
      (await gateway.request('/keys')).json.map((key) => key.replace(/(?<=\/schema)\/.*|\/[\da-f]{64}$/, '')),
    );
  await expect
    .poll(shapes)
    .toEqual(
      new Set([
        'https://127.0.0.1/v1',
        'https://127.0.0.1/v1/schema',
        'https://dgraph-edge.invalid/v1/generation',
      ]),
    );
});

test('an isolate that could not invalidate shares entries again after its next write', async () => {
  const { gateway, dgraph, sentry } = await freshStack({ FIXTURE: 'twoIsolates' });
  const inIsolate = (index) => ({ 'x-isolate': String(index) });
  const statusIn = async (index) =>
    (await gateway.graphql(CACHED_READ, {}, inIsolate(index))).headers.get('cache-status');
  await Promise.all([statusIn(0), statusIn(1)]);
  // The request runs out of subrequests between its write and the invalidation.
  dgraph.answer = () =>
    platformOf(gateway)
      .impose({ subrequests: 0 })
      .then(() => OK);
  expect((await gateway.graphql('mutation { a }', {}, inIsolate(0))).text).toBe(OK);
  dgraph.answer = OK;
  await platformOf(gateway).impose();

  await gateway.graphql('mutation { a }', {}, inIsolate(0));
  const { traceId } = await gateway.graphql(CACHED_READ, {}, inIsolate(1));
  // A trace leaves after its entry has been stored.
  await sentry.trace(traceId);
  expect(await statusIn(0)).toContain('hit');
});
