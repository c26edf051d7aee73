import { expect, test } from 'vitest';
import { queryFailure } from '../support/mock-dgraph.ts';
import { browserTrace } from '../support/sentry.ts';
import { useStack } from '../support/stack.ts';

const stack = useStack();

test("an event tells Sentry not to take the user's address from the connection", async () => {
  stack.dgraph.answer = queryFailure('boom');
  const { sdk } = await stack.sentry.event((await stack.gateway.graphql('{a}')).traceId);
  expect(sdk).toMatchObject({ name: 'sentry.javascript.cloudflare', settings: { infer_ip: 'never' } });
});

test('a client report that went with a 429 is not sent again', async () => {
  const { gateway, sentry } = stack;
  const ask = (flag) => gateway.graphql('{a}', undefined, browserTrace(flag).headers);
  // Sentry takes the rest of an envelope, and this limit holds back nothing that the gateway sends.
  sentry.answer = (response) => response.writeHead(429, { 'x-sentry-rate-limits': '60:replay:org' }).end();
  await ask('-0');
  for (let count = 0; count < 4; count++) await sentry.trace((await ask('-1')).traceId);
  expect(sentry.dropped).toEqual([{ reason: 'sample_rate', category: 'span', quantity: 2 }]);
});
