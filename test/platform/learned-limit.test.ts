import { beforeEach, expect, test } from 'vitest';
import { connect } from '../subscriptions/clients.ts';
import { advanceClock, CONTROLLED } from '../support/controls.ts';
import { browserTrace } from '../support/sentry.ts';
import { useStack } from '../support/stack.ts';
import { platformOf } from './harness.ts';

const ENOUGH = 55;
const stack = useStack({ ...CONTROLLED, FIXTURE: 'spendthrift', SENTRY_TRACES_SAMPLE_RATE: '0' });
const impose = (rules) => platformOf(stack.gateway).impose(rules);
beforeEach(async () => {
  await impose();
  await advanceClock(stack.gateway, 5 * 60_000);
});

/** How many operations in a row a new socket answers, up to ENOUGH. */
async function answeredOnOneSocket(options = {}) {
  const client = await connect(stack.gateway, undefined, options);
  let sent = 0;
  client.socket.on('message', (bytes) => {
    if (JSON.parse(bytes).type === 'next') return;
    if (++sent < ENOUGH) client.subscribe(String(sent), '{ a }');
    else client.socket.close();
  });
  client.subscribe('0', '{ a }');
  await client.closed;
  return client.all('next').length;
}

test("a refusal that a hook throws ends that socket, and shortens nobody else's", async () => {
  expect(await answeredOnOneSocket({ headers: { 'x-fail': 'yes' } })).toBeLessThan(ENOUGH);
  expect(await answeredOnOneSocket()).toBe(ENOUGH);
});

test("nor does an app's route that uses up its subrequests", async () => {
  await impose({ subrequests: 3 });
  await stack.gateway.request('/spend', { headers: browserTrace().headers });
  // The second refusal is that of the route's trace.
  await expect.poll(async () => (await platformOf(stack.gateway).counts()).refused).toBe(2);
  await impose();
  expect(await answeredOnOneSocket()).toBe(ENOUGH);
});

test('a limit that was learned is forgotten after five minutes', async () => {
  await impose({ subrequests: 50 });
  await answeredOnOneSocket();
  await impose();
  expect(await answeredOnOneSocket()).toBe(40);
  await advanceClock(stack.gateway, 5 * 60_000);
  expect(await answeredOnOneSocket()).toBe(ENOUGH);
});
