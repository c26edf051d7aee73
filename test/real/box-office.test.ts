import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { applySchema } from '../../cli/dgraph/admin.ts';
import { findDgraphBinary, startCluster } from '../../cli/dgraph/cluster.ts';
import { readSnippets } from '../package/snippets.ts';
import { buildWorker, ROOT } from '../support/build.ts';
import { clientFor } from '../support/gateway.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { browserTrace, startSentry } from '../support/sentry.ts';
import { times, unique } from '../support/stack.ts';
import { bearer } from '../support/tokens.ts';
import { runBundle } from '../support/workerd.ts';
import { dataOf } from './database.ts';

const binary = findDgraphBinary();
const folder = join(ROOT, '.wrangler/box-office');
const { 'schema.graphql': schema, ...sources } = readSnippets('own-code.md').files;
const HOUR = 3_600_000;

describe.skipIf(!binary)("the manual's box office, on a real Dgraph", () => {
  let worker, gateway, direct, sentry;

  beforeAll(async () => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(join(folder, 'src'), { recursive: true });
    for (const [name, code] of Object.entries(sources))
      writeFileSync(join(folder, name), code.replace("'dgraph-edge'", "'../../../src/index.ts'"));
    const compilerOptions = { module: 'preserve' };
    const tsconfig = {
      extends: '../../tsconfig.json',
      compilerOptions,
      include: ['src', '../../src/**/*.d.ts'],
    };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(tsconfig));

    const cluster = await startCluster({ binary });
    direct = clientFor(cluster.alphas[0].url);
    sentry = await startSentry();
    return async () => {
      await Promise.all([worker?.stop(), sentry.stop(), cluster.stop()]);
    };
  });

  beforeAll(async () => {
    await applySchema(direct.url, schema);
    worker = await runBundle(await buildWorker(join(folder, 'src/worker.ts'), join(folder, 'out')), {
      DGRAPH_URL: direct.url,
      // Sixty tries take their time on a busy machine.
      DGRAPH_TIMEOUT_MS: '60000',
      SENTRY_DSN: sentry.dsn,
      JWT_SECRET: AUTH_SECRET,
      AUTH_REQUIRED: 'true',
      PAYMENT_SECRET: 'shared with the provider',
    });
    gateway = clientFor(worker.url);
  });

  async function addEvent(seats) {
    const name = unique('event');
    await dataOf(
      direct,
      `mutation { addEvent(input: { name: "${name}", seats: ${seats}, price: 25 }) { numUids } }`,
    );
    return name;
  }
  const ordersOf = async (name) =>
    (
      await dataOf(
        direct,
        `{ getEvent(name: "${name}") { orders { id buyer seats isPaid event { name } } } }`,
      )
    ).getEvent.orders;
  const reserve = async (event, seats, sub = 'ada', headers = {}) =>
    gateway.post('/api/orders', { event, seats }, { ...(await bearer({ sub })), ...headers });
  function pay(payment, secret = 'shared with the provider') {
    const body = ` ${JSON.stringify(payment)}\r\n`;
    const signature = createHmac('sha256', secret).update(body).digest('hex');
    return gateway.post('/hooks/paid', body, {
      'x-signature': signature,
      authorization: "Bearer the provider's own",
    });
  }

  test('its code type-checks', async () => {
    const checked = await promisify(execFile)(join(ROOT, 'node_modules/.bin/tsc'), ['-p', folder]).catch(
      (error) => error,
    );
    expect(checked.stdout).toBe('');
  });

  test.for([1, 2, 3])('sixty callers race for ten seats, and exactly ten are sold (%i)', async () => {
    const event = await addEvent(10);
    const replies = await times(60, (n) => reserve(event, 1, `buyer ${n}`));
    const sold = replies.flatMap(({ status, json }, n) => (status === 200 ? `${json.order} buyer ${n}` : []));
    expect(replies.filter(({ code }) => code === 'SOLD_OUT')).toHaveLength(50);
    expect(sold).toHaveLength(10);
    expect((await ordersOf(event)).map(({ id, buyer }) => `${id} ${buyer}`).sort()).toEqual(sold.sort());
  });

  test('two seats are sold as one, or not at all', async () => {
    const event = await addEvent(3);
    expect((await reserve(event, 2)).json).toEqual({ order: expect.stringMatching(/^0x/), total: 50 });
    const { status, json, traceId } = await reserve(event, 2);
    expect([status, json]).toEqual([
      409,
      {
        errors: [
          {
            message: 'Too few seats are left.',
            extensions: { code: 'SOLD_OUT', traceId, details: { left: 1 } },
          },
        ],
      },
    ]);
    expect((await reserve('no such event', 1)).status).toBe(404);
    expect((await gateway.post('/api/orders', { event, seats: 1 })).status).toBe(401);
  });

  test("one trace runs from the browser's span to the commit, with no value in it", async () => {
    const event = await addEvent(3);
    const browser = browserTrace();
    await reserve(event, 1, 'ada', browser.headers);
    const { spans } = await sentry.trace(browser.traceId);
    const below = (id) =>
      spans
        .filter((span) => span.parent_span_id === id && span.op !== 'db.dgraph.phase')
        .flatMap((span) => [`${span.op} ${span.name}`, ...below(span.span_id).map((line) => `  ${line}`)]);
    expect(below(browser.spanId)).toEqual([
      'http.server POST /api/orders',
      '  handler POST /api/orders',
      '    handler.transaction transaction',
      '      db.dql.query query Event',
      '      db.dql.query check before mutate',
      '      db.dql.mutation mutate',
      '      db.dql.commit commit',
    ]);
    expect(JSON.stringify(spans)).not.toMatch(new RegExp(`${event}|0x[\\da-f]+`));
  });

  test('only a signed payment of the right amount marks an order as paid, however often it comes', async () => {
    const event = await addEvent(3);
    const { order } = (await reserve(event, 2)).json;
    expect((await pay({ order, amount: 50 }, 'a guess')).code).toBe('BAD_SIGNATURE');
    expect((await gateway.post('/hooks/paid', { order, amount: 50 })).code).toBe('BAD_SIGNATURE');
    expect((await pay({ order, amount: 1 })).code).toBe('WRONG_PAYMENT');
    expect(await ordersOf(event)).toMatchObject([{ isPaid: false }]);
    const repeats = await times(3, () => pay({ order, amount: 50 }));
    expect(repeats.map(({ status }) => status)).toEqual([204, 204, 204]);
    expect(await ordersOf(event)).toMatchObject([{ isPaid: true }]);
  });

  test('/graphql can neither read nor pay an order', async () => {
    const headers = await bearer({ sub: 'ada' });
    const update =
      'mutation { updateOrder(input: { filter: { id: ["0x2"] }, set: { isPaid: true } }) { numUids } }';
    for (const query of [update, '{ queryOrder(first: 1) { buyer } }'])
      expect((await gateway.graphql(query, {}, headers)).code).toBe('FORBIDDEN');
  });

  test('the nightly job frees the seats of old unpaid orders, in a trace of its own', async () => {
    const event = await addEvent(2);
    const { order } = (await reserve(event, 1)).json;
    await pay({ order, amount: 25 });
    await reserve(event, 1);
    const trigger = async (afterMs) =>
      (await worker.miniflare.getWorker()).scheduled({
        cron: '0 3 * * *',
        scheduledTime: new Date(Date.now() + afterMs),
      });

    expect(await trigger(0)).toMatchObject({ outcome: 'ok' });
    expect(await ordersOf(event)).toHaveLength(2);
    expect(await trigger(2 * HOUR)).toMatchObject({ outcome: 'ok' });
    expect(await ordersOf(event)).toMatchObject([{ id: order }]);
    expect((await reserve(event, 1)).status).toBe(200);
    // Both are there, although the default rate samples one request in ten.
    await expect
      .poll(() => sentry.spans.filter(({ op }) => op === 'faas.cron'))
      .toMatchObject(
        Array(2).fill({ name: 'release seats', is_segment: true, attributes: { 'faas.cron': '0 3 * * *' } }),
      );
  });
});
