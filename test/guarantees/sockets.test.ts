// A socket gives a caller nothing that a request would not.
import { expect, test } from 'vitest';
import { useLiveStack } from '../subscriptions/live-mock.ts';
import { advanceClock } from '../support/controls.ts';
import { as, GUARDED, open } from './gateways.ts';

const stack = useLiveStack({ ...GUARDED, DGRAPH_TIMEOUT_MS: '600000' });

test("connection_init cannot bring a header that the hook trusts as a proxy's", async () => {
  const client = await open(stack, { AUTH_REQUIRED: 'true' }).upgrade();
  client.send({ type: 'connection_init', payload: as({ subject: 'admin' }) });
  await expect.poll(() => client.socket.readyState).toBe(client.socket.CLOSED);
  expect([(await client.closed).code, client.texts]).toEqual([4403, []]);
});

test("an operation's extensions cannot change its caller or its forwarded headers", async () => {
  const gateway = open(stack, { DGRAPH_AUTH_HEADER: 'x-token', FORWARD_HEADERS: 'x-tenant' });
  const client = await gateway.connect({}, { ...as({ token: 'own' }), 'x-tenant': 'own' });
  client.subscribe('a', '{ n }', { extensions: { ...as({ token: 'forged' }), 'x-tenant': 'forged' } });
  await client.first('next');
  expect(stack.dgraph.reads.at(-1).headers).toMatchObject({ 'x-token': 'own', 'x-tenant': 'own' });
});

test("a forwarded header cannot replace the gateway's own on the socket to Dgraph", async () => {
  const gateway = open(stack, { DGRAPH_HEADERS: { 'x-service': 'own' }, FORWARD_HEADERS: 'x-service' });
  (await gateway.connect({}, { 'x-service': 'forged' })).subscribe('a');
  expect((await stack.dgraph.subscriptions())[0].headers['x-service']).toBe('own');
});

test.for([
  ['Basic credentials', { authorization: 'Basic YW5uOnB3' }],
  ['a client certificate', { 'x-certificate': 'presented' }],
])('an origin that only * admits gets no socket when the browser adds %s', async ([, headers]) => {
  const gateway = open(stack, { CORS_ORIGINS: '*' });
  await expect(gateway.upgrade({ origin: 'https://other.example.test', ...headers })).rejects.toThrow('403');
});

async function connectForAMinute() {
  const exp = (await advanceClock(stack.gateway, 0)) / 1000 + 60;
  return open(stack).connect({}, as({ subject: 'ann', claims: { exp } }));
}

test("a socket closes at the expiry in the hook's claims", async () => {
  const client = await connectForAMinute();
  await advanceClock(stack.gateway, 61_000);
  await expect.poll(() => client.socket.readyState).toBe(client.socket.CLOSED);
  expect((await client.closed).code).toBe(4403);
});

test('an expired caller gets no updates while its last mutation holds the socket open', async () => {
  const [expiring, staying] = [await connectForAMinute(), await open(stack).connect()];
  for (const client of [expiring, staying]) client.subscribe('live');
  await stack.dgraph.subscriptions(2);
  const [arrived, write] = [Promise.withResolvers(), Promise.withResolvers()];
  stack.dgraph.answer = ({ query }) => {
    if (!query.startsWith('mutation')) return undefined;
    arrived.resolve();
    return write.promise;
  };
  expiring.subscribe('write', 'mutation { a }');
  await arrived.promise;

  await advanceClock(stack.gateway, 61_000);
  // By the second update, the first has had its turn on every socket.
  for (const n of [1, 2]) {
    stack.dgraph.change(`{"n":${n}}`);
    await expect.poll(() => staying.all('next').at(-1).payload.data).toEqual({ n });
  }
  write.resolve('{"data":{"a":1}}');
  await expiring.closed;
  expect(expiring.all('next', 'live').map(({ payload }) => payload.data)).toEqual([{ n: 0 }]);
});
