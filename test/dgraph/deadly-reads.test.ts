import { expect, test } from 'vitest';
import { CLIENTS } from '../subscriptions/clients.ts';
import { startLiveMock } from '../subscriptions/live-mock.ts';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { startGateway } from '../support/gateway.ts';
import { hangUp, inTurn, OK } from '../support/mock-dgraph.ts';
import { startSentry } from '../support/sentry.ts';
import { forThisTest, times } from '../support/stack.ts';
import { answers, startMockCluster } from './mock-cluster.ts';

const deadly = (k) => `query Similar { similar(topK: ${k}) }`;
const badGateway = (_call, response) => response.writeHead(502).end();

/** Makes the read end each Alpha that runs it. `death` is how a dead one looks from then on. */
function makeMortal(alphas, death) {
  for (const alpha of alphas) {
    alpha.answer = (call, response) => {
      if (!call.text.includes('similar')) return OK;
      Object.assign(alpha, { answer: death, probeAnswer: death });
      return death(call, response);
    };
  }
  return () => alphas.filter(({ answer }) => answer === death).length;
}

test.for([
  ['directly', hangUp],
  ['behind a proxy', badGateway],
])('a read that kills Alphas %s goes to no third, and is held back under one issue', async ([, death]) => {
  const { gateway, alphas, sentry } = await startMockCluster(CONTROLLED);
  const deaths = makeMortal(alphas, death);
  const replies = [await gateway.graphql(deadly(0)), await gateway.graphql(deadly(-1))];
  expect([...replies.map(({ status, code }) => [status, code]), deaths()]).toEqual([
    [503, 'OPERATION_HELD_BACK'],
    [503, 'OPERATION_HELD_BACK'],
    2,
  ]);
  for (const { traceId } of replies)
    expect((await sentry.event(traceId)).fingerprint).toEqual(['OPERATION_HELD_BACK', 'query Similar']);
  expect(await answers(gateway, 3)).toEqual(new Set([OK]));

  for (const alpha of alphas) alpha.reset();
  expect((await gateway.graphql(deadly(0))).code).toBe('OPERATION_HELD_BACK');
  await advanceClock(gateway, 60_000);
  expect((await gateway.graphql(deadly(0))).text).toBe(OK);
});

test('Alphas that were dead already are not held against a read', async () => {
  const { gateway, alphas } = await startMockCluster({ FIXTURE: 'alwaysCold' });
  for (const alpha of alphas.slice(1)) Object.assign(alpha, { answer: hangUp, probeAnswer: hangUp });
  expect(await answers(gateway, 20)).toEqual(new Set([OK]));
});

test('nor are broken connections to Alphas that live on', async () => {
  const { gateway, alphas } = await startMockCluster();
  const answer = inTurn(hangUp, hangUp, OK);
  for (const alpha of alphas) alpha.answer = answer;
  expect(await answers(gateway, 1)).toEqual(new Set([OK]));
});

test("a death under a subscription's socket is its first", async () => {
  const alphas = await times(3, () => forThisTest(startLiveMock()));
  const DGRAPH_URL = alphas.map(({ url }) => url).join();
  const sentry = await forThisTest(startSentry());
  const gateway = await forThisTest(
    startGateway({ DGRAPH_URL, SENTRY_DSN: sentry.dsn, SUBSCRIPTION_POLL_MS: '40' }),
  );
  CLIENTS['graphql-ws'](gateway).subscribe('subscription { similar }');
  await expect.poll(() => alphas.some(({ sockets }) => sockets[0]?.start)).toBe(true);

  const dead = [alphas.find(({ sockets }) => sockets.length > 0)];
  for (const alpha of alphas)
    alpha.answer = ({ query }) => (query?.includes('similar') && dead.push(alpha) ? alpha.stop() : undefined);
  await dead[0].stop();
  await expect
    .poll(() => sentry.events.map(({ tags }) => tags['error.code']))
    .toEqual(['OPERATION_HELD_BACK']);
  expect(dead).toHaveLength(2);
});
