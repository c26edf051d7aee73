import { expect, test } from 'vitest';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, freshStack, times } from '../support/stack.ts';

const MINUTE = 60_000;
const failing = (response) => response.writeHead(500).end('internal error');

async function startWithStore() {
  const store = { reads: [], answer: (response) => response.end('old-key') };
  const { url } = await forThisTest(
    startServer((_request, response) => {
      store.reads.push(response);
      store.answer(response);
    }),
  );
  const { gateway, sentry } = await freshStack({ ...CONTROLLED, FIXTURE: 'withStore', STORE_URL: url });
  const ask = (key) => gateway.graphql('{a}', undefined, { 'x-api-key': key });
  const statusFor = async (key) => (await ask(key)).status;
  return { gateway, sentry, store, ask, statusFor };
}

test('a key whose secret was deleted stops working, and that raises an issue', async () => {
  const secretsStoreSecrets = { API_KEYS: { store_id: 'store', secret_name: 'keys' } };
  const { gateway, sentry } = await freshStack(CONTROLLED, { secretsStoreSecrets });
  const ask = () => gateway.graphql('{a}', undefined, { 'x-api-key': 'old-key' });
  const store = await gateway.miniflare.getSecretsStoreSecretAPI('API_KEYS');
  const id = await store().create('old-key');
  expect((await ask()).status).toBe(200);

  await store().delete(id);
  await advanceClock(gateway, 5 * MINUTE);
  await expect.poll(async () => (await ask()).code).toBe('INVALID_SETTINGS');
  expect(JSON.stringify(await sentry.event((await ask()).traceId))).toContain('API_KEYS could not be read');
});

test('while the store is slow, requests go on with the value that they have, and share one read', async () => {
  const { gateway, store, statusFor } = await startWithStore();
  expect(await statusFor('old-key')).toBe(200);
  store.answer = () => {};
  await advanceClock(gateway, 5 * MINUTE);
  expect(await times(5, () => statusFor('old-key'))).toEqual(Array(5).fill(200));
  await expect.poll(() => store.reads.length).toBe(2);

  store.reads[1].end('new-key');
  await expect.poll(() => statusFor('new-key')).toBe(200);
  expect([await statusFor('old-key'), store.reads.length]).toEqual([401, 2]);
});

test('a first read has a deadline, and its late answer is still used', async () => {
  const { gateway, store, ask, statusFor } = await startWithStore();
  store.answer = () => {};
  const reply = ask('late-key');
  await expect.poll(() => store.reads.length).toBe(1);
  await advanceClock(gateway, 3000);
  expect((await reply).code).toBe('INVALID_SETTINGS');

  store.reads[0].end('late-key');
  await expect.poll(() => statusFor('late-key')).toBe(200);
});

test('a value outlasts a short outage, which is logged, but not a long one', async () => {
  const { gateway, store, ask, statusFor } = await startWithStore();
  await ask('old-key');
  const working = store.answer;
  store.answer = failing;
  await advanceClock(gateway, 5 * MINUTE);
  await ask('old-key');
  await expect.poll(() => gateway.logs.join()).toMatch(/Secrets Store could not be read.*API_KEYS/);
  expect(await statusFor('old-key')).toBe(200);

  await advanceClock(gateway, 10 * MINUTE);
  expect((await ask('old-key')).code).toBe('INVALID_SETTINGS');
  store.answer = working;
  await advanceClock(gateway, 1000);
  expect(await statusFor('old-key')).toBe(200);
});
