import { randomUUID } from 'node:crypto';
import { afterEach, beforeAll, beforeEach, describe, expect, inject, test, vi } from 'vitest';
import { overviewOf } from '../../cli/inbox/overview.ts';
import { hasChromium } from './chromium.ts';
import { outline, useRig } from './rig.ts';
import { buildSite, copyExample } from './site.ts';

const RELEASE = { SENTRY_RELEASE: 'example-release', SENTRY_ENVIRONMENT: 'example-test' };
const sampled = (traceId = randomUUID().replaceAll('-', '')) => ({
  'sentry-trace': `${traceId}-${traceId.slice(16)}-1`,
});
const realUrl = inject('dgraphUrl');

describe.skipIf(!hasChromium)(
  `the example in Chromium, on ${realUrl ? 'a real Dgraph' : 'the stand-in'}`,
  () => {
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

    const attributesOf = (trace, op) => trace.spans.find((span) => span.op === op).attributes;
    const CLICK_TO_GATEWAY = ['0 browser ui.action', '1 browser http.client', '2 gateway http.server'];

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
      const replay = page.waitForRequest((request) =>
        request.postDataBuffer()?.includes('"replay_recording"'),
      );
      const { trace } = await click('Send a failing request');
      await expect.poll(() => trace.failures.map(({ tier }) => tier).sort()).toEqual(['browser', 'gateway']);
      for (const { attributes } of trace.failures) {
        expect(attributes).toMatchObject({ release: 'example-release', environment: 'example-test' });
      }
      expect(overviewOf(trace).summary).toMatch(/^BrightestStars failed: .*magnitude.* is not indexed/);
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
      expect(message).toContain('already exists');
      expect(trace.failures).toEqual([]);
    });

    test('a rule refuses to rename a star, before Dgraph is asked, and that is no error of ours', async () => {
      const { message, trace } = await click('Try to rename Vega');
      expect(message).toContain('Nobody may update Star.name');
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

    test('the inbox shows a trace that arrives after its page was opened, with attributes on a click', async () => {
      const traceId = randomUUID().replaceAll('-', '');
      await page.goto(`${inbox.url}/traces/${traceId}`);
      await page.getByText('Waiting for this trace').waitFor();
      const headers = {
        ...sampled(traceId),
        baggage: 'app.page=%3Cb%3Elate',
      };
      await gateway.graphql('query Late { getStar(name: "Vega") { name } }', undefined, headers);

      await page.locator('main summary', { hasText: 'http.server' }).click();
      expect(await page.getByText('<b>late', { exact: true }).isVisible()).toBe(true);
    });

    test('the inbox narrows its list as one types, and on a phone shows the list or one trace', async () => {
      const { traceId } = await gateway.graphql(
        'query Misspelt { queryStar { nmae } }',
        undefined,
        sampled(),
      );
      await page.setViewportSize({ width: 360, height: 640 });
      await page.goto(inbox.url);
      await page.getByRole('searchbox').fill('misspelt');
      await expect.poll(() => page.locator('nav b').allTextContents()).toEqual(['Misspelt']);
      expect(await page.locator('main').isVisible()).toBe(false);

      await page.locator('nav a').click();
      expect(await page.getByRole('heading', { level: 1 }).textContent()).toMatch(
        /^The gateway refused Misspelt: Cannot query field "nmae"/,
      );
      expect(page.url()).toBe(`${inbox.url}/traces/${traceId}?q=misspelt`);
      expect(await page.locator('nav').isVisible()).toBe(false);
      expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBe(360);
    });

    test("GraphiQL links each tab's result to its trace, also over a socket", {
      timeout: 90_000,
    }, async () => {
      const link = page.getByRole('link', { name: /^Trace/ });
      async function execute() {
        await page.getByRole('button', { name: /Execute query/i }).click();
        const href = await link.getAttribute('href');
        await expect.poll(() => inbox.traces.get(href.split('/').at(-1))).toBeDefined();
        return { href, root: outline(inbox.traces.get(href.split('/').at(-1)))[0] };
      }
      await page.goto(`${inbox.url}/graphiql`);
      const first = await execute();
      expect(first.root).toBe('0 gateway http.server');

      await page.getByRole('button', { name: 'New tab' }).click();
      await link.waitFor({ state: 'hidden' });
      await page.locator('.graphiql-query-editor .monaco-editor').click();
      await page.keyboard.insertText('subscription Live { queryStar(first: 1) { name } }');
      await page.getByRole('button', { name: 'Live', exact: true }).waitFor();
      expect((await execute()).root).toBe('0 gateway websocket.server');

      await page.getByRole('button', { name: 'Vega', exact: true }).click();
      await expect.poll(() => link.getAttribute('href')).toBe(first.href);
    });
  },
);
