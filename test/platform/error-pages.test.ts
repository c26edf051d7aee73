import { expect, test } from 'vitest';
import { startMockCluster } from '../dgraph/mock-cluster.ts';
import { OK, startMockDgraph } from '../support/mock-dgraph.ts';
import { forThisTest, freshStack, times, useStack } from '../support/stack.ts';
import { platformOf } from './harness.ts';

const stack = useStack({ DGRAPH_TIMEOUT_MS: '1000' });

/** Meets the rule once, then lets the isolate see its Alpha well again. */
async function sendThrough(rule, query) {
  const { gateway, dgraph } = stack;
  await platformOf(gateway).impose({ origins: { [dgraph.url]: rule } });
  const reply = await gateway.graphql(query);
  const arrived = dgraph.calls.length;
  await platformOf(gateway).impose();
  await expect.poll(async () => (await gateway.graphql('{ a }')).text).toBe(OK);
  return Object.assign(reply, { arrived });
}

test.for([
  { status: 520 },
  { status: 522 },
  { status: 524 },
  { throws: 'connection_terminated' },
  { throws: 'connection_read_timeout' },
])('a write that may have arrived is sent once: %o', async (rule) => {
  const reply = await sendThrough({ ...rule, arrives: true }, 'mutation { a }');
  expect([reply.code, reply.arrived]).toEqual(['MUTATION_OUTCOME_UNKNOWN', 1]);
});

test.for([
  [{ status: 403, code: 1003 }, 'needs a hostname'],
  [{ status: 404, code: 1042 }, 'needs the DGRAPH binding'],
])('an address that Cloudflare does not fetch is named as such: %o', async ([rule, advice]) => {
  const reply = await sendThrough(rule, '{ a }');
  expect(reply.code).toBe('DGRAPH_UNREACHABLE');
  expect((await stack.sentry.event(reply.traceId)).exception.values[0].value).toContain(advice);
});

test('a write that provably never arrived moves on, past every such failure', async () => {
  const rules = [
    ...[521, 523, 525, 526, 530].map((status) => ({ status })),
    ...['connection_refused', 'connection_timeout', 'dns_error'].map((throws) => ({ throws })),
  ];
  const [well, ...failing] = await times(rules.length + 1, () => forThisTest(startMockDgraph()));
  const { gateway } = await freshStack({ DGRAPH_URL: [well, ...failing].map(({ url }) => url).join() });
  await platformOf(gateway).impose({
    origins: Object.fromEntries(failing.map(({ url }, index) => [url, rules[index]])),
  });
  // Each write gets to the good Alpha in the end, and together they meet all the others.
  const count = rules.length * 3;
  const replies = await times(count, async () => (await gateway.graphql('mutation { a }')).text);
  expect([new Set(replies), well.calls.length]).toEqual([new Set([OK]), count]);
});

test('isolates begin on different Alphas', async () => {
  const { gateway, alphas } = await startMockCluster({ FIXTURE: 'alwaysCold' });
  await times(40, () => gateway.graphql('{ a }'));
  // By chance, one of them gets no call once in four million runs.
  expect(alphas.map(({ calls }) => calls.length > 0)).toEqual([true, true, true]);
});
