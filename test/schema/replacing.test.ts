import { expect, test } from 'vitest';
import { advanceClock } from '../support/controls.ts';
import { never, schemaReply } from '../support/mock-dgraph.ts';
import { useIsolates } from './isolates.ts';

// The cost of one query shows which schema is in use.
const QUERY = '{ getA(id: "0x1") { owner { settings { id } } } }';
const OLD = 'type A { id: ID! owner: A settings: A }';
const NEW = 'type A { id: ID! owner: [A] settings: A added: Int }';
const COSTS = { 3: 'old', 201: 'new', 203: 'guess' };
// Dgraph keeps the node, without its text, when all is dropped.
const DROPPED = { data: { schema: [{ uid: '0x24', sdl: '' }] } };

const zone = useIsolates();

async function schemaOf(gateway) {
  const { 'graphql.cost': cost } = await zone.attributesOf(await gateway.graphql(QUERY));
  return COSTS[cost] ?? cost;
}

async function startWithOldSchema() {
  const { dgraph, isolate } = await zone.database(OLD);
  const gateway = isolate();
  await expect.poll(() => schemaOf(gateway)).toBe('old');
  return { dgraph, gateway };
}

test.for([
  ['the old schema', schemaReply(OLD)],
  ['no schema', DROPPED],
])('a slow read that finds %s does not undo a later one', async ([, lateAnswer]) => {
  const { dgraph, gateway } = await startWithOldSchema();
  const slow = Promise.withResolvers();
  dgraph.schemaAnswer = () => slow.promise;
  await advanceClock(zone.worker, 31_000);
  const { traceId } = await gateway.graphql(QUERY);
  await expect.poll(() => dgraph.schemaReads).toHaveLength(2);

  dgraph.schemaAnswer = schemaReply(NEW);
  await advanceClock(zone.worker, 1);
  await gateway.graphql('{ getA(id: "0x1") { added } }');
  await expect.poll(() => schemaOf(gateway)).toBe('new');

  // Otherwise a further read could repair the damage unseen.
  dgraph.schemaAnswer = never;
  slow.resolve(lateAnswer);
  // A trace leaves once its request's background work is done.
  await zone.sentry.trace(traceId);
  expect(await schemaOf(gateway)).toBe('new');
});

test('a schema that Dgraph has dropped gives way to the guess, until it is loaded again', async () => {
  const { dgraph, gateway } = await startWithOldSchema();
  const lines = zone.watchLog(/schema could not be read/);
  dgraph.schemaAnswer = DROPPED;
  await advanceClock(zone.worker, 61_000);
  await expect.poll(() => schemaOf(gateway)).toBe('guess');
  await expect.poll(lines).toEqual([expect.stringContaining('cost and guards go by field names')]);

  dgraph.schemaAnswer = schemaReply(OLD);
  await advanceClock(zone.worker, 31_000);
  await expect.poll(() => schemaOf(gateway)).toBe('old');
});

test('after a read that was slow and failed, a write that needs the rules does not wait for the next', async () => {
  const { dgraph, isolate } = await zone.database();
  const gateway = isolate({ ALLOW_UNGUARDED_MUTATIONS: 'false' });
  const write = async () => (await gateway.graphql('mutation { addA(input: { n: 1 }) { numUids } }')).code;
  dgraph.schemaAnswer = () => advanceClock(zone.worker, 1500).then(() => schemaReply());
  expect(await write()).toBe('UNGUARDED_MUTATION');

  dgraph.schemaAnswer = schemaReply(
    'type A @auth(add: { rule: "{ $ROLE: { eq: \\"a\\" } }" }) { id: ID! n: Int }',
  );
  await advanceClock(zone.worker, 31_000);
  expect(await write()).toBe('UNGUARDED_MUTATION');
  await expect.poll(write).toBeUndefined();
});
