import { randomUUID } from 'node:crypto';
import { afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { overviewOf } from '../../cli/inbox/overview.ts';
import { hasChromium } from './chromium.ts';
import { DATABASE, outline, useRig } from './rig.ts';
import { buildSite, copyExample } from './site.ts';

const RELEASE = { SENTRY_RELEASE: 'example-release', SENTRY_ENVIRONMENT: 'example-test' };

describe.skipIf(!hasChromium)(`the example in Chromium, on ${DATABASE}`, () => {
  const rig = useRig();
  let inbox, site, gateway, browser, page;

  beforeAll(async () => {
    const folder = copyExample(rig.makeProject());
    ({ inbox, site, gateway, browser } = await rig.start(folder, { ...RELEASE, DEMO_DATA: 'true' }));
    await buildSite(folder, {
      ...RELEASE,
      PUBLIC_GATEWAY_URL: gateway.url,
      PUBLIC_SENTRY_DSN: site.dsn,
      PUBLIC_TRACE_URL: `${inbox.url}/traces/`,
    });
  });

  beforeEach(async () => {
    page = await browser.newPage();
    await page.goto(site.url);
    await page.locator('#activity li').waitFor();
  });
  afterEach(() => page.close());

  /** Clicks, and returns what the page reports along with the trace, once both halves of it have arrived. */
  async function click(name) {
    const rows = page.locator('#activity li');
    const before = await rows.count();
    await page.getByRole('button', { name }).click();
    await rows.nth(before).waitFor();
    const traceId = (await rows.first().getByRole('link').getAttribute('href')).split('/').at(-1);
    await vi.waitFor(() => {
      const ops = inbox.traces.get(traceId).spans.map(({ op }) => op);
      expect(ops).toEqual(expect.arrayContaining(['ui.action', 'http.client', 'http.server']));
    }, 60_000);
    return { message: await rows.first().locator('p').textContent(), trace: inbox.traces.get(traceId) };
  }

  const problem = () => page.getByRole('alert');
  const attributesOf = (trace, op) => trace.spans.find((span) => span.op === op).attributes;
  const CLICK_TO_GATEWAY = ['0 browser ui.action', '1 browser http.client', '2 gateway http.server'];

  test.runIf(DATABASE === 'a real Dgraph')(
    'a resolver hands each star out once, and its trace reaches the commit',
    async () => {
      const { message, trace } = await click('Adopt a star');
      expect(message).toBe('Vega is yours.');
      expect(outline(trace)).toEqual(
        expect.arrayContaining([
          ...CLICK_TO_GATEWAY,
          '3 gateway handler',
          '5 gateway db.dql.commit',
          '4 gateway db.graphql.query',
        ]),
      );

      const adopt = () => gateway.graphql('mutation { adoptStar(sponsor: "Rival") { star { name } } }');
      const replies = await Promise.all(Array.from({ length: 8 }, adopt));
      expect(replies.map(({ json, code }) => code ?? json.data.adoptStar.star.name).sort()).toEqual([
        'Betelgeuse',
        'Deneb',
        ...Array(4).fill('NONE_LEFT'),
        'Polaris',
        'Rigel',
      ]);
      expect((await click('Adopt a star')).message).toBe(
        'Every star has a sponsor already. Add another one.',
      );
    },
  );

  test("one click is one trace, from the browser's fetch down to Dgraph's phases", async () => {
    await page.getByLabel('In kilometres').check();
    const { trace } = await click('List stars');

    expect(outline(trace)).toEqual([
      ...CLICK_TO_GATEWAY,
      '3 gateway db.graphql.query',
      '4 dgraph db.dgraph.field',
      '5 dgraph db.dgraph.phase',
    ]);
    expect(attributesOf(trace, 'http.server')).toMatchObject({
      'baggage.app.page': 'stars',
      'baggage.app.action': 'List stars',
      'flag.evaluation.kilometres': 'true',
    });
    expect(trace.failures).toEqual([]);
  });

  test('the failing click gives a browser error and a gateway error, on one trace and one release', async () => {
    const replay = page.waitForRequest((request) => request.postDataBuffer()?.includes('"replay_recording"'));
    const { trace } = await click('Send a failing request');
    await expect.poll(() => trace.failures.map(({ tier }) => tier).sort()).toEqual(['browser', 'gateway']);
    for (const { attributes } of trace.failures) {
      expect(attributes).toMatchObject({ release: 'example-release', environment: 'example-test' });
    }
    expect(overviewOf(trace).explanation).toMatchObject({
      headline: "Dgraph can't search by Star.magnitude, because it has no index.",
      remedy: expect.stringContaining('@search'),
    });
    expect((await replay).url()).toBe(`${gateway.url}/tunnel`);
  });

  test("a star keeps its name as text and every digit, and a duplicate is nobody's error", async () => {
    const name = `<b>${randomUUID()}`;
    const add = async () => {
      await page.getByLabel('Name').fill(name);
      await page.getByLabel('Light years').fill('2615');
      return click('Add a star');
    };
    await page.getByLabel('In kilometres').check();
    expect(outline((await add()).trace)).toContain('3 gateway db.graphql.mutation');
    expect(await page.getByRole('row', { name }).textContent()).toBe(`${name}–24,739,810,185,799,315 km`);

    const { message, trace } = await add();
    expect([message, await problem().textContent()]).toEqual(
      Array(2).fill(`There is already a star called ${name}.`),
    );
    expect(trace.failures).toEqual([]);
  });

  test('a rule refuses to rename a star, before Dgraph is asked, and that is no error of ours', async () => {
    const { message, trace } = await click('Try to rename Vega');
    expect(message).toBe('That is not allowed.');
    expect(outline(trace)).toEqual(CLICK_TO_GATEWAY);
    expect(attributesOf(trace, 'http.server')['graphql.rule']).toBe('Star.name.update');
    expect(trace.failures).toEqual([]);
  });

  test('GET /api/data is traced down to the phases of DQL', async () => {
    const { message, trace } = await click('GET /api/data');
    expect(message).toContain('Vega');
    expect(outline(trace).slice(0, 4)).toEqual([...CLICK_TO_GATEWAY, '3 gateway db.dql.query']);
    expect(outline(trace)).toContain('4 dgraph db.dgraph.phase');
  });

  test('the list shows a star that someone else adds, over a subscription that continues a trace', async () => {
    await page.getByText('Live', { exact: true }).waitFor();
    await page.getByLabel('In kilometres').check();
    const name = `A ${randomUUID()}`;
    await gateway.graphql(
      `mutation { addStar(input: [{ name: "${name}", distanceKm: 9007199254740993 }]) { numUids } }`,
    );
    expect(await page.getByRole('row', { name }).textContent()).toBe(`${name}–9,007,199,254,740,993 km`);

    const isWatching = ({ tier, attributes }) =>
      tier === 'gateway' && attributes['baggage.app.action'] === 'Watch stars';
    await expect
      .poll(() =>
        inbox.traces
          .recent()
          .filter(({ spans }) => spans.some(isWatching))
          .map((trace) => outline(trace).join()),
      )
      .toContainEqual(expect.stringMatching(/^0 browser websocket\.connect,1 gateway /));
  });

  const isAdd = (request) => request.url().endsWith('/graphql') && request.postData()?.includes('AddStar');
  async function type(name) {
    await page.getByLabel('Name').fill(name);
    await page.getByLabel('Light years').fill('4');
  }

  test('a slow add shows that it is busy, is sent once, and leaves what was typed meanwhile', async () => {
    const [name, held, writes] = [`A ${randomUUID()}`, Promise.withResolvers(), []];
    await page.route('**/graphql', async (route) => {
      if (isAdd(route.request())) writes.push(await held.promise);
      await route.continue();
    });
    const add = page.getByRole('button', { name: 'Add a star' });
    await type(name);
    await add.dblclick({ force: true });
    await page.getByLabel('Name').press('Enter');
    expect(await add.getAttribute('aria-disabled')).toBe('true');
    await page.getByLabel('Name').fill('The next');
    held.resolve();

    await page.getByText(`Added ${name}.`).waitFor();
    await expect.poll(() => add.getAttribute('aria-disabled')).toBeNull();
    expect([writes.length, await problem().textContent()]).toEqual([1, '']);
    expect(await page.getByLabel('Name').inputValue()).toBe('The next');
  });

  test('an add without an answer keeps the form, and says that it may have been written', async () => {
    await page.route('**/graphql', (route) => route.abort());
    await type('Sirius');
    await page.getByLabel('Name').press('Enter');
    await expect.poll(() => problem().textContent()).toMatch(/^Sirius may not have been added/);
    expect(await page.getByLabel('Name').inputValue()).toBe('Sirius');
  });

  test('the live view comes back after any number of lost connections and refusals', async () => {
    let attempts = 0;
    await page.clock.install();
    await page.routeWebSocket('**/graphql', (socket) => {
      // graphql-ws itself gives up after five, and at once on the second of these codes.
      if (++attempts > 12) socket.connectToServer();
      else void socket.close({ code: attempts % 2 ? 1013 : 4500 });
    });
    await page.reload();
    await page.getByText('Reconnecting…').waitFor();
    await expect.poll(() => page.clock.fastForward(15_000).then(() => attempts)).toBeGreaterThan(12);
    await page.getByText('Live', { exact: true }).waitFor();
  });

  test('the live view notices a connection that has died without closing', async () => {
    const sockets = [];
    await page.clock.install();
    await page.routeWebSocket('**/graphql', (socket) => sockets.push(socket.connectToServer()));
    await page.reload();
    await page.getByText('Live', { exact: true }).waitFor();
    sockets[0].onMessage(() => {});
    await expect.poll(() => page.clock.fastForward(10_000).then(() => sockets.length)).toBeGreaterThan(1);
  });

  test('on a phone, a distance in kilometres stays on one line', async () => {
    await page.setViewportSize({ width: 320, height: 640 });
    await page.getByLabel('In kilometres').check();
    const distance = page.getByRole('row', { name: 'Deneb' }).getByRole('cell').last();
    const linesOf = (cell) => {
      const range = document.createRange();
      range.selectNodeContents(cell);
      return range.getClientRects().length;
    };
    expect(await distance.evaluate(linesOf)).toBe(1);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });

  test('a list of more than a hundred stars says that it is cut', async () => {
    const names = JSON.stringify(Array.from({ length: 115 }, () => `zz ${randomUUID()}`));
    await gateway.graphql(
      `mutation { addStar(input: ${names.replace(/"[^"]+"/g, '{ name: $& }')}) { numUids } }`,
    );
    onTestFinished(() =>
      gateway.graphql(`mutation { deleteStar(filter: { name: { in: ${names} } }) { msg } }`),
    );
    expect((await click('List stars')).message).toBe('Found more than 100.');
    expect(await page.locator('tbody tr').count()).toBe(100);
    expect(await page.locator('#cut').textContent()).toBe('There are more stars. These are the first 100.');
  });
});
