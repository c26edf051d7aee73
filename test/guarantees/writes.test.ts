// A write is sent once unless it is known not to have happened, is never cut short, and is not hidden by the cache.
import { describe, expect, test } from 'vitest';
import { ABORTED, OVERLOADED, writeFailed } from '../fixtures/fault-texts.ts';
import { hangUp, inTurn, OK, startMockDgraph } from '../support/mock-dgraph.ts';
import { forThisTest, times, unique, useStack } from '../support/stack.ts';
import { GUARDED, open } from './gateways.ts';

const stack = useStack(GUARDED);
const add = (type) => `add${type}(input: [{ text: "a" }]) { numUids }`;
const ADD = `mutation { ${add('Note')} }`;
const ADD_TWO = `mutation { ${add('Note')} ${add('Post')} }`;
const withStatus = (status) => (_call, response) => response.writeHead(status).end();

describe('a write is in doubt, and is not sent again, when', () => {
  const cutOff = (_call, response) => void response.write('{"data":{"addNote"', () => response.destroy());
  const PANIC = 'Internal Server Error - a panic was trapped.  This indicates a bug in the GraphQL server.';
  test.for([
    ['the reply is cut off', cutOff],
    ['a proxy answers 408', withStatus(408)],
    ['a proxy answers 499', withStatus(499)],
    ['Dgraph traps a panic', { errors: [{ message: PANIC }] }],
  ])('%s', async ([, answer]) => {
    stack.dgraph.answer = inTurn(answer, OK);
    const { code } = await open(stack).graphql(ADD);
    expect([code, stack.dgraph.calls.length]).toEqual(['MUTATION_OUTCOME_UNKNOWN', 1]);
  });

  test('its last attempt is lost, whatever an earlier one said', async () => {
    const message = writeFailed('addNote', 'No connection exists');
    stack.dgraph.answer = inTurn({ errors: [{ message, path: ['addNote'] }] }, withStatus(504), OK);
    const { code } = await open(stack).graphql(ADD);
    expect([code, stack.dgraph.calls.length]).toEqual(['MUTATION_OUTCOME_UNKNOWN', 2]);
  });
});

test('a conflict that names no field does not get two writes sent again, since one may stand', async () => {
  stack.dgraph.answer = inTurn({ errors: [{ message: ABORTED }] }, OK);
  await open(stack).graphql(ADD_TWO);
  expect(stack.dgraph.calls).toHaveLength(1);
});

test("a write is not sent again because an unknown error repeats a caller's imitation of overload", async () => {
  const message = writeFailed('addNote', `cannot store "${OVERLOADED}"`);
  stack.dgraph.answer = inTurn({ errors: [{ message, path: ['addNote'] }] }, OK);
  const { code } = await open(stack).graphql(ADD);
  expect([code, stack.dgraph.calls.length]).toEqual(['DGRAPH_ERROR', 1]);
});

test('without schema or tracing, a field that Dgraph cannot have generated is still not sent again', async () => {
  const answer = { errors: [{ message: ABORTED, path: ['pay'] }], data: { pay: null } };
  stack.dgraph.answer = inTurn(answer, OK);
  const { json } = await open(stack).graphql('mutation { pay { msg } }');
  expect([json, stack.dgraph.calls.length]).toEqual([answer, 1]);
});

test('a write is left to finish on an Alpha that has stopped answering probes', async () => {
  const alphas = await times(2, () => forThisTest(startMockDgraph()));
  const checksOf = ({ probes }) => probes.filter(({ text }) => text.includes('DgraphEdgeProbe')).length;
  for (const alpha of alphas) {
    alpha.answer = async () => {
      Object.assign(alpha, { probeAnswer: hangUp, probes: [] });
      // A second probe shows that the gateway has acted on the first.
      await expect.poll(() => checksOf(alpha)).toBeGreaterThan(1);
      return OK;
    };
  }
  expect((await open(stack, { DGRAPH_URL: alphas.map(({ url }) => url) }).graphql(ADD)).text).toBe(OK);
});

describe('the cache forgets what a write may have changed', () => {
  async function cacheANote() {
    const [gateway, id] = [open(stack), unique('note')];
    const isCached = async () => (await gateway.readNote(id)).headers.get('cache-status').includes('hit');
    expect([await isCached(), await isCached()]).toEqual([false, true]);
    return { gateway, isCached };
  }

  test('when an earlier field has answered null and a later one failed', async () => {
    const { gateway, isCached } = await cacheANote();
    const errors = [{ message: ABORTED, path: ['addPost'] }];
    stack.dgraph.answer = inTurn({ errors, data: { archive: null, addPost: null } }, OK);
    await gateway.graphql(`mutation { archive ${add('Post')} }`);
    expect(await isCached()).toBe(false);
  });

  test('before the write is answered', async () => {
    const { gateway } = await cacheANote();
    stack.dgraph.answer = { data: { addNote: { numUids: 1 } } };
    const { root, byOp } = await stack.sentry.trace((await gateway.graphql(ADD)).traceId);
    expect(byOp('cache.flush').map(({ end_timestamp }) => end_timestamp <= root.end_timestamp)).toEqual([
      true,
    ]);
  });

  test('when the socket that brought the write has closed', async () => {
    const { gateway, isCached } = await cacheANote();
    const client = await gateway.connect();
    const write = async () => {
      client.socket.close();
      await client.closed;
      return { data: { addNote: { numUids: 1 } } };
    };
    stack.dgraph.answer = inTurn(write, OK);
    client.subscribe('a', ADD);
    await client.closed;
    await expect.poll(isCached).toBe(false);
  });
});
