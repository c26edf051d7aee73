import { afterEach, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { browserTrace } from '../support/sentry.ts';
import { times } from '../support/stack.ts';
import { hasChromium } from './chromium.ts';
import { DATABASE, useRig } from './rig.ts';

describe.skipIf(!hasChromium)(`the inbox in Chromium, on ${DATABASE}`, () => {
  const rig = useRig();
  let inbox, gateway, browser, page;

  /** Waits until the inbox has the request's trace. */
  async function send(name, { traceId, headers } = browserTrace(), field = 'name') {
    await gateway.graphql(`query ${name} { queryStar(first: 1) { ${field} } }`, undefined, headers);
    await vi.waitUntil(() => inbox.traces.get(traceId), 20_000);
    return traceId;
  }

  /** Waits until the page has shown what the inbox has now. It asks again only after it has dealt with an answer. */
  async function update() {
    for (const _ of [1, 2]) await page.waitForRequest((request) => request.resourceType() === 'fetch');
  }

  const shownId = () => page.locator('main').getAttribute('data-trace');
  const focused = () => page.evaluate(() => document.activeElement.id);
  const row = (id) => page.locator(`#row-${id}`);

  beforeAll(async () => {
    ({ inbox, gateway, browser } = await rig.start(rig.makeProject(), { TRACE_MAX_PER_SECOND: '100000' }));
    await times(40, () => send('Earlier'));
  });
  beforeEach(async () => {
    page = await browser.newPage();
  });
  afterEach(() => page.close());

  test('a trace that arrives after its page was opened is shown and listed, with attributes on a click', async () => {
    const trace = browserTrace();
    await page.goto(`${inbox.url}/traces/${trace.traceId.slice(0, 8)}`);
    await page.getByText('Waiting for this trace').waitFor();
    await send('Late', { ...trace, headers: { ...trace.headers, baggage: 'app.page=%3Cb%3Elate' } });

    await page.locator('main summary', { hasText: 'http.server' }).click();
    expect(await page.getByText('<b>late', { exact: true }).isVisible()).toBe(true);
    expect(await row(trace.traceId).getAttribute('aria-current')).toBe('true');
  });

  test('the front page lists new traces, and keeps the one that it shows', async () => {
    const read = await send('Read');
    await page.goto(inbox.url);
    await row(await send('Newer')).waitFor();
    expect(await shownId()).toBe(read);
  });

  test('focus, selection and open spans last while the trace grows, and when the inbox forgets it', async () => {
    const trace = browserTrace();
    await page.goto(`${inbox.url}/traces/${await send('Read', trace)}`);
    const summary = page.locator('main summary', { hasText: 'db.graphql.query' }).first();
    await summary.click();
    await page.getByText('db.dgraph.reply_bytes').first().selectText();
    await summary.focus();
    const state = () =>
      page.evaluate(() => [
        String(getSelection()),
        document.activeElement.parentElement.id,
        [...document.querySelectorAll('details[open]')].map(({ id }) => id),
      ]);
    const before = await state();
    expect(before).toEqual(['db.dgraph.reply_bytes', expect.stringMatching(/^span-/), [before[1]]]);

    await send('Joined', trace, 'nmae');
    await page.getByRole('heading', { name: 'Cannot query field' }).waitFor();
    expect(await state()).toEqual(before);

    for (const _ of [1, 2, 3, 4]) await times(50, () => send('Later'));
    expect(inbox.traces.get(trace.traceId)).toBeUndefined();
    await update();
    expect(await state()).toEqual(before);
  });

  test('no row moves under the pointer, so a click lands, and newer traces wait behind a button', async () => {
    const wanted = await send('Wanted');
    await send('Other');
    await page.goto(inbox.url);
    await row(wanted).hover();
    await page.mouse.down();
    const newest = await send('Newest');
    await page.getByRole('button', { name: 'Show 1 newer trace' }).waitFor();
    await page.mouse.up();
    await expect.poll(shownId).toBe(wanted);

    await page.getByRole('button', { name: 'Show 1 newer trace' }).click();
    await expect.poll(focused).toBe(`row-${newest}`);
    expect(await shownId()).toBe(wanted);
  });

  test('a list that is scrolled keeps its place', async () => {
    await page.goto(inbox.url);
    await page.locator('nav').evaluate((list) => list.scrollTo(0, 900));
    const rowAtMiddle = () => page.evaluate(() => document.elementFromPoint(100, 400).closest('a').id);
    const before = await rowAtMiddle();
    await times(3, () => send('Newer'));
    await page.getByRole('button', { name: 'Show 3 newer traces' }).waitFor();
    expect(await rowAtMiddle()).toBe(before);
  });

  test('by keyboard, the list is one stop, choosing a trace moves the focus, and Esc goes back', async () => {
    const [second, first] = [await send('Second'), await send('First')];
    await page.goto(inbox.url);
    await page.getByRole('link', { name: /^mistakes/ }).focus();
    await page.keyboard.press('Tab');
    expect(await focused()).toBe(`row-${first}`);
    await page.keyboard.press('ArrowDown');
    await send('Meanwhile');
    await update();
    await page.keyboard.press('Enter');
    await expect.poll(focused).toBe('trace');
    expect(await shownId()).toBe(second);

    await page.keyboard.press('Escape');
    await expect.poll(focused).toBe(`row-${second}`);
    await page.keyboard.press('Tab');
    expect(await page.evaluate(() => document.activeElement.closest('main') !== null)).toBe(true);
  });

  test('the table of operations keeps its order while the reader is in it', async () => {
    await page.goto(`${inbox.url}/operations`);
    const names = () => page.locator('tbody th a').allTextContents();
    const before = await names();
    await page.locator('tbody a').first().focus();
    await send('Novel');
    await update();
    expect(await names()).toEqual(before);
    await page.locator('tbody a').first().blur();
    await expect.poll(names).toContain('Novel');
  });

  test('the list narrows as one types, and a phone shows the list or one trace', async () => {
    const traceId = await send('Misspelt', undefined, 'nmae');
    await page.setViewportSize({ width: 360, height: 640 });
    await page.goto(inbox.url);
    await page.getByRole('searchbox').fill('misspelt');
    await expect.poll(() => page.locator('nav b').allTextContents()).toEqual(['Misspelt']);
    expect(await page.locator('main').isVisible()).toBe(false);

    await page.locator('nav a').click();
    expect(await page.getByRole('heading', { level: 1 }).textContent()).toMatch(/^Cannot query field "nmae"/);
    expect(page.url()).toBe(`${inbox.url}/traces/${traceId}?q=misspelt`);
    expect(await page.locator('nav').isVisible()).toBe(false);
    expect(await page.locator('main').evaluate((main) => main.scrollWidth)).toBe(360);

    await page.getByRole('link', { name: 'All traces' }).click();
    await expect.poll(focused).toBe(`row-${traceId}`);
  });
});
