import { join } from 'node:path';
import { build } from 'vite';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { withExactInt64 } from '../../browser/int64.ts';
import { hasChromium } from './chromium.ts';
import { outline, useRig } from './rig.ts';

// The two clients run side by side, but each one's tests share a page.
const IN_TURN = { concurrent: false };

describe.skipIf(!hasChromium)('dgraph-edge/browser in a plain Vite page', () => {
  const rig = useRig();
  let inbox, site, gateway, browser;

  beforeAll(async () => {
    const project = rig.makeProject();
    ({ inbox, site, gateway, browser } = await rig.start(project, { TRACE_MAX_PER_SECOND: '1000' }));
    await build({
      root: join(import.meta.dirname, 'vite-page'),
      logLevel: 'error',
      resolve: { alias: { 'dgraph-edge/browser': join(import.meta.dirname, '../../browser/index.ts') } },
      build: { outDir: join(project, 'dist'), minify: false },
    });
  });

  describe.concurrent.for(['apollo', 'urql'])('with %s', (client) => {
    const sent = [];
    let page;

    beforeAll(async () => {
      page = await browser.newPage();
      page.on('response', (response) => {
        const name = /query(?:\+|%20| )(\w+)/.exec(response.url() + response.request().postData())?.[1];
        if (response.url().includes('/graphql')) sent.push({ name, id: response.headers()['x-trace-id'] });
      });
      await page.goto(`${site.url}/?${new URLSearchParams({ gateway: gateway.url, dsn: site.dsn, client })}`);
      await page.locator('li').waitFor();
    });

    /** The trace ids that the gateway has answered this operation with. */
    const idsOf = (name) => sent.filter((request) => request.name === name).map(({ id }) => id);
    const button = (name) => page.getByRole('button', { name });
    const result = (name, index = 0) =>
      page
        .getByText(new RegExp(`^${name} \\S`))
        .nth(index)
        .textContent();

    /** Resolves once the trace has its root from the browser, and so many requests on both sides. */
    const whole = (id, rootOp, requests = 1) =>
      vi.waitFor(() => {
        const trace = inbox.traces.get(id);
        expect(outline(trace)[0]).toBe(`0 browser ${rootOp}`);
        expect(outline(trace).filter((row) => row === '2 gateway http.server')).toHaveLength(requests);
        return trace;
      }, 20_000);
    const spanOf = (trace, op) => trace.spans.find((span) => span.op === op);

    test('three clicks are three traces, apart from the page load', IN_TURN, async () => {
      for (let index = 0; index < 3; index++) {
        await button('One').click();
        await result('One', index);
      }

      expect(new Set([...idsOf('Load'), ...idsOf('One')]).size).toBe(4);
      await whole(idsOf('Load')[0], 'pageload');
      for (const id of idsOf('One')) {
        const trace = await whole(id, 'ui.action.click');
        expect(outline(trace)).toEqual([
          '0 browser ui.action.click',
          '1 browser http.client',
          '2 gateway http.server',
          '3 gateway db.graphql.query',
          '4 dgraph db.dgraph.field',
          '5 dgraph db.dgraph.phase',
        ]);
        expect(spanOf(trace, 'ui.action.click').name).toBe('One');
      }
    });

    test(
      'a request that nothing caused is a trace of its own, with baggage and every digit',
      IN_TURN,
      async () => {
        await page.evaluate('ask("Poll")');
        expect(await result('Poll')).toBe('Poll "24739810185799315"');
        expect(spanOf(await whole(idsOf('Poll')[0], 'function'), 'http.server').attributes).toMatchObject({
          'baggage.app.client': client,
          'baggage.app.note': 'a, b; ü=%',
          'baggage.app.own': 'kept',
        });
      },
    );

    test(
      'the requests of one click or action share its trace, also those that follow a reply',
      IN_TURN,
      async () => {
        await button('Chain').click();
        await result('Third');
        await button('Named').click();
        await result('Pay');

        await whole(idsOf('Third')[0], 'ui.action.click', 3);
        const named = await whole(idsOf('Pay')[0], 'ui.action', 2);
        expect(spanOf(named, 'ui.action').name).toBe('Check out');
        expect(spanOf(named, 'http.server').attributes['baggage.app.action']).toBe('Check out');
      },
    );

    test('a click that still waits for its reply does not adopt the next one', IN_TURN, async () => {
      await page.evaluate(() => {
        const plainFetch = fetch;
        window.slowReply = Promise.withResolvers();
        window.fetch = (url, init) =>
          plainFetch(url, init).finally(() => /query.Slow/.test(url + init.body) && window.slowReply.promise);
      });
      await button('Slow').click();
      await button('Near').press('Enter');
      expect(await result('Near')).toBe('Near 236518261814525');
      await page.evaluate('slowReply.resolve()');
      await result('Slow');

      for (const name of ['Slow', 'Near']) await whole(idsOf(name)[0], 'ui.action.click');
    });

    test('what an action throws is reported on its trace', IN_TURN, async () => {
      await Promise.all([page.waitForEvent('pageerror'), button('Failing').click()]);

      const trace = await whole(idsOf('Broken')[0], 'ui.action');
      expect(spanOf(trace, 'ui.action').failed).toBe(true);
      const tiers = () => trace.failures.map(({ tier }) => tier).sort();
      await vi.waitFor(() => expect(tiers()).toEqual(['browser', 'gateway']), 20_000);
    });

    test("a click that navigates leaves its requests to the navigation's trace", IN_TURN, async () => {
      await button('Navigate').click();
      await result('Arrived');
      await whole(idsOf('Arrived')[0], 'navigation');
    });
  });
});

test.for([
  [
    '{"a":[9007199254740991,9007199254740992,-9223372036854775808]}',
    '{"a":[9007199254740991,"9007199254740992","-9223372036854775808"]}',
  ],
  [
    '{"a":"12345678901234567890","b":0.1234567890123456,"c":1e+21}',
    '{"a":"12345678901234567890","b":0.1234567890123456,"c":1e+21}',
  ],
  ['{"cut off":12345678901234567890', '{"cut off":12345678901234567890'],
])('quotes only the integers that would be rounded in %s', async ([sent, read]) => {
  const headers = { 'content-type': 'application/graphql-response+json', 'x-trace-id': 'kept' };
  const response = await withExactInt64(new Response(sent, { status: 400, headers }));
  expect([response.status, response.headers.get('x-trace-id'), await response.text()]).toEqual([
    400,
    'kept',
    read,
  ]);
});

test('leaves a stream of events unread', async () => {
  const response = new Response(new ReadableStream(), { headers: { 'content-type': 'text/event-stream' } });
  expect(await withExactInt64(response)).toBe(response);
});
