import { expect, test } from 'vitest';
import { ABORTED, DRAINING, OVERLOADED, STARTING, STARTING_GRAPHQL } from '../fixtures/fault-texts.ts';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { hangUp, inTurn, never, OK, queryFailure } from '../support/mock-dgraph.ts';
import { freshStack, times } from '../support/stack.ts';
import { answers, startMockCluster } from './mock-cluster.ts';

const bare = (message) => ({ errors: [{ message }] });
const DEAD = { answer: hangUp, probeAnswer: hangUp };
const FROZEN = { answer: never, probeAnswer: never };
const BOOTING = { answer: bare(STARTING_GRAPHQL), probeAnswer: bare(STARTING) };
const DRAINED = { answer: queryFailure(DRAINING), probeAnswer: bare(DRAINING) };
const WELL = { answer: OK, probeAnswer: OK };
const total = (alphas, list) => alphas.reduce((sum, alpha) => sum + alpha[list].length, 0);

/** Followers without a leader hold every request until `elect` is called. */
function loseLeader(followers) {
  const { promise, resolve } = Promise.withResolvers();
  for (const alpha of followers) Object.assign(alpha, { answer: () => promise, probeAnswer: () => promise });
  return () => resolve(OK);
}

test('during an election, no write goes to the dead leader', async () => {
  const { gateway, alphas } = await startMockCluster();
  const [leader, ...followers] = alphas;
  Object.assign(leader, DEAD);
  const elect = loseLeader(followers);
  const reads = answers(gateway, 12);
  // A second probe shows that the first has timed out.
  await expect.poll(() => followers.every(({ probes }) => probes.length > 1)).toBe(true);
  const writes = answers(gateway, 12, 'mutation { a }');
  await expect.poll(() => total(followers, 'calls')).toBe(24);
  elect();
  expect([await reads, await writes]).toEqual([new Set([OK]), new Set([OK])]);
});

test.for([
  ['a stall that outlasts deadlines fails no call after its end', OK, undefined],
  ['an Alpha that is silent altogether is given up on', never, 'DGRAPH_UNREACHABLE'],
])('%s', async ([, probeAnswer, code]) => {
  const { gateway, dgraph } = await freshStack({ DGRAPH_TIMEOUT_MS: '1100' });
  Object.assign(dgraph, { answer: never, probeAnswer });
  for (let round = 0; round < 3; round++) await answers(gateway, 5);
  dgraph.answer = inTurn(never, OK);
  // The first is the one that would be let through to an Alpha that is down.
  const replies = await times(5, () => gateway.graphql('{ a }'));
  const codes = replies.map((reply) => reply.code).filter((code) => code !== 'DGRAPH_TIMEOUT');
  expect(new Set(codes)).toEqual(new Set([code]));
});

test('a lone read leaves a frozen leader for Alphas that had failed before', async () => {
  const { gateway, alphas } = await startMockCluster();
  const [leader, ...followers] = alphas;
  for (const alpha of followers) Object.assign(alpha, BOOTING);
  await answers(gateway, 3);
  Object.assign(leader, FROZEN, { calls: [], probes: [] });
  const read = answers(gateway, 1);
  await expect.poll(() => leader.calls).toHaveLength(1);
  // The gateway has begun to doubt the leader, and has yet to hear that the others are back.
  await expect.poll(() => leader.probes).not.toEqual([]);
  for (const alpha of followers) Object.assign(alpha, WELL);
  expect(await read).toEqual(new Set([OK]));
});

test('more reads than the budget has retries ride out a restart, without multiplying it', async () => {
  const { gateway, alphas } = await startMockCluster();
  for (const alpha of alphas) Object.assign(alpha, BOOTING);
  const start = Date.now();
  const reads = answers(gateway, 60);
  await expect.poll(() => alphas[0].probes.length).toBeGreaterThan(4);
  // Each read may have moved on to an Alpha that was not yet known to fail.
  expect(total(alphas, 'calls')).toBeLessThanOrEqual(60 * 2 + 26);
  expect(alphas[0].probes.length).toBeLessThanOrEqual(1 + (Date.now() - start) / 250);
  Object.assign(alphas[2], WELL);
  expect(await reads).toEqual(new Set([OK]));
});

test('once an outage has outlasted the deadline, nobody waits for its end', async () => {
  const { gateway, dgraph } = await freshStack({ ...CONTROLLED, DGRAPH_TIMEOUT_MS: '1000' });
  Object.assign(dgraph, DRAINED);
  await answers(gateway, 30);
  await advanceClock(gateway, 1000);
  const probes = dgraph.probes.length;
  expect([probes > 0, (await gateway.graphql('{ a }')).code, dgraph.probes.length]).toEqual([
    true,
    'DGRAPH_UNAVAILABLE',
    probes,
  ]);
});

test('a read rides out an election in another group, which probes do not see', async () => {
  const { gateway, dgraph } = await freshStack();
  dgraph.answer = inTurn(...Array(4).fill(queryFailure('No connection exists')), OK);
  expect((await gateway.graphql('{ a }')).text).toBe(OK);
});

test('a read that the deadline ends during those retries names the cause', async () => {
  const { gateway, dgraph } = await freshStack({ DGRAPH_TIMEOUT_MS: '1000' });
  dgraph.answer = inTurn(queryFailure('No connection exists'), never);
  expect((await gateway.graphql('{ a }')).code).toBe('DGRAPH_UNAVAILABLE');
});

test("conflicts do not use up a write's chances to leave a failing Alpha", async () => {
  const { gateway, alphas } = await startMockCluster();
  const answer = inTurn(
    ...Array(6).fill({ errors: [{ message: ABORTED, path: ['a'] }] }),
    BOOTING.answer,
    OK,
  );
  for (const alpha of alphas) alpha.answer = answer;
  expect(await answers(gateway, 1, 'mutation { a }')).toEqual(new Set([OK]));
});

test('overload of every Alpha is not multiplied', async () => {
  const { gateway, alphas } = await startMockCluster();
  for (const alpha of alphas) alpha.answer = queryFailure(OVERLOADED);
  await answers(gateway, 1);
  await answers(gateway, 200);
  expect(total(alphas, 'calls')).toBeLessThanOrEqual(201 + 2 + 20 + 20);
});

test('writes prefer an Alpha that refuses to ones that vanish, whose return is still noticed', async () => {
  const { gateway, alphas } = await startMockCluster();
  const [refusing, ...vanished] = alphas;
  Object.assign(refusing, { answer: bare(OVERLOADED), probeAnswer: bare(OVERLOADED) });
  for (const alpha of vanished) Object.assign(alpha, DEAD);
  await answers(gateway, 1);
  const write = async () => (await gateway.graphql('mutation { a }')).code;
  expect([await write(), await write(), await write()]).toEqual(Array(3).fill('DGRAPH_OVERLOADED'));
  Object.assign(vanished[0], WELL);
  await expect.poll(write, { interval: 100 }).toBeUndefined();
});
