import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, inject, test, vi } from 'vitest';
import { startInbox } from '../../cli/inbox/server.ts';
import { toWaterfall } from '../../cli/inbox/waterfall.ts';
import { startStandIn } from '../../cli/stand-in/server.ts';
import { startGateway } from '../support/gateway.ts';
import { hasChromium, launchChromium } from './chromium.ts';
import { buildSite, copyExample, serveSite } from './site.ts';

const RELEASE = { SENTRY_RELEASE: 'example-release', SENTRY_ENVIRONMENT: 'example-test' };
const realUrl = inject('dgraphUrl');

describe.skipIf(!hasChromium)(
  `the example in Chromium, on ${realUrl ? 'a real Dgraph' : 'the stand-in'}`,
  () => {
    const running = [];
    let project, inbox, site, gateway, browser, page;

    beforeAll(async () => {
      const start = async (starting) => running[running.push(await starting) - 1];
      project = mkdtempSync(join(tmpdir(), 'dgraph-edge-site-'));
      symlinkSync(join(import.meta.dirname, '../../node_modules'), join(project, 'node_modules'));
      const folder = copyExample(project);
      inbox = await start(startInbox());
      site = await start(serveSite(folder));
      // The site has a Sentry project of its own, which the tunnel must be told of.
      const siteDsn = inbox.dsn.replace(/1$/, '2');
      gateway = await start(
        startGateway({
          ...RELEASE,
          DGRAPH_URL: realUrl ?? (await start(startStandIn())).url,
          SENTRY_DSN: inbox.dsn,
          SENTRY_TRACES_SAMPLE_RATE: '0',
          TUNNEL_DSNS: siteDsn,
          CORS_ORIGINS: site.url,
          LOG_REQUESTS: 'false',
        }),
      );
      await buildSite(folder, {
        ...RELEASE,
        PUBLIC_GATEWAY_URL: gateway.url,
        PUBLIC_SENTRY_DSN: siteDsn,
        PUBLIC_TRACE_URL: `${inbox.url}/traces/`,
      });
      browser = await launchChromium();
    });

    afterAll(async () => {
      await browser?.close();
      await Promise.all(running.map((part) => part.stop()));
      rmSync(project, { recursive: true, force: true });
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
      }, 15_000);
      return { message: await rows.first().locator('p').textContent(), trace: inbox.traces.get(traceId) };
    }

    const outline = (trace) =>
      toWaterfall(trace).rows.map(({ span, depth }) => `${depth} ${span.tier} ${span.op}`);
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
        'sentry-trace': `${traceId}-${traceId.slice(16)}-1`,
        baggage: 'app.page=%3Cb%3Elate',
      };
      await gateway.graphql('query Late { getStar(name: "Vega") { name } }', undefined, headers);

      await page.locator('main summary', { hasText: 'http.server' }).click();
      expect(await page.getByText('<b>late', { exact: true }).isVisible()).toBe(true);
    });
  },
);
