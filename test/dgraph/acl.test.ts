import { expect, test } from 'vitest';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { OK, queryFailure } from '../support/mock-dgraph.ts';
import { freshStack, times } from '../support/stack.ts';
import { inSeconds, sign } from '../support/tokens.ts';

const EXPIRED =
  'rpc error: code = Unauthenticated desc = unable to parse jwt token: token has invalid claims: Token is expired';

async function start(vars = {}) {
  const stack = await freshStack({
    DGRAPH_USER: 'edge',
    DGRAPH_PASSWORD: 'hunter22',
    DGRAPH_NAMESPACE: '3',
    ...vars,
  });
  const issued = [];
  const revoked = new Set();
  stack.dgraph.probeAnswer = async ({ path }) => {
    if (path !== '/login') return OK;
    const accessJWT = await sign({ serial: issued.length, exp: inSeconds(3600) });
    issued.push(accessJWT);
    return { data: { accessJWT, refreshJWT: 'refresh' } };
  };
  stack.dgraph.answer = ({ headers, body }) => {
    if (!revoked.has(headers['x-dgraph-accesstoken'])) return OK;
    const message = `mutation a failed because Dgraph execution failed because ${EXPIRED}`;
    return body.query.startsWith('mutation') ? { errors: [{ message, path: ['a'] }] } : queryFailure(EXPIRED);
  };
  const answers = async (count) =>
    new Set(
      await times(
        count,
        async (index) => (await stack.gateway.graphql(index % 2 ? '{ a }' : 'mutation { a }')).text,
      ),
    );
  return { ...stack, issued, revoked, answers };
}

test('concurrent requests share one login, and one more when its token is turned down', async () => {
  const { dgraph, sentry, gateway, issued, revoked, answers } = await start();
  expect([await answers(40), issued.length]).toEqual([new Set([OK]), 1]);
  expect(dgraph.probes.filter(({ path }) => path === '/login')).toMatchObject([
    { path: '/login', body: { userid: 'edge', password: 'hunter22', namespace: 3 } },
  ]);

  revoked.add(issued[0]);
  expect([await answers(40), issued.length]).toEqual([new Set([OK]), 2]);
  await expect.poll(() => sentry.envelopes).toHaveLength(80);
  const seen = JSON.stringify([sentry.spans, gateway.logs]);
  expect([sentry.events, ['hunter22', ...issued].filter((secret) => seen.includes(secret))]).toEqual([
    [],
    [],
  ]);
});

test('the login is renewed without Dgraph having to turn it down', async () => {
  const { dgraph, gateway, issued, answers } = await start(CONTROLLED);
  await answers(1);
  await advanceClock(gateway, 3000 * 1000);
  await expect
    .poll(() => answers(1).then(() => dgraph.calls.at(-1).headers['x-dgraph-accesstoken'] === issued[1]), {
      interval: 100,
    })
    .toBe(true);
});

test('a wrong password is our failure, and is not tried for every request', async () => {
  const { dgraph, gateway, sentry } = await start();
  dgraph.probeAnswer = { errors: [{ message: 'invalid username or password' }] };
  const replies = [
    ...(await times(10, () => gateway.graphql('mutation { a }'))),
    await gateway.graphql('{ a }'),
  ];
  expect(new Set(replies.map(({ status, code }) => `${status} ${code}`))).toEqual(
    new Set(['502 DGRAPH_ACCESS_DENIED']),
  );
  expect([dgraph.probes.length, dgraph.calls, (await gateway.request('/ready')).status]).toEqual([
    1,
    [],
    503,
  ]);
  expect((await sentry.event(replies[0].traceId)).exception.values[0].value).toContain(
    'invalid username or password',
  );
});

test('tokens that are always turned down cause no login storm', async () => {
  const { dgraph, gateway, issued } = await start();
  dgraph.answer = queryFailure(EXPIRED);
  const startedAt = Date.now();
  for (let round = 0; round < 20; round++)
    expect((await gateway.graphql('{ a }')).code).toBe('DGRAPH_ACCESS_DENIED');
  expect(issued.length).toBeLessThanOrEqual(1 + 2 * Math.ceil((Date.now() - startedAt) / 1000));
});
