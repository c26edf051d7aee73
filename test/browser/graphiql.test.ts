import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { hasChromium } from './chromium.ts';
import { DATABASE, outline, useRig } from './rig.ts';

describe.skipIf(!hasChromium)(`GraphiQL in Chromium, on ${DATABASE}`, () => {
  const rig = useRig();
  let inbox, gateway, browser, page;

  beforeAll(async () => {
    ({ inbox, gateway, browser } = await rig.start(rig.makeProject()));
  });
  afterEach(() => page.close());

  async function open(options = {}) {
    page = await browser.newPage(options);
    await page.goto(`${inbox.url}/graphiql`);
    await editor('query-editor').getByText('Vega').first().waitFor();
  }
  const editor = (name) => page.locator(`.graphiql-${name} .monaco-editor:visible`);
  const link = () => page.getByRole('link', { name: /^Trace/ });
  const result = async () =>
    (await editor('response').locator('.view-lines').innerText()).replace(/\s+/g, ' ');
  const run = () => page.getByRole('button', { name: /Execute query/i }).click();

  async function write(name, text) {
    await editor(name).click();
    await page.keyboard.press('ControlOrMeta+a');
    await page.keyboard.press('Delete');
    await page.keyboard.insertText(text);
  }

  async function runTraced() {
    await run();
    const href = await link().getAttribute('href');
    await expect.poll(() => inbox.traces.get(href.split('/').at(-1))).toBeDefined();
    return { href, root: outline(inbox.traces.get(href.split('/').at(-1)))[0] };
  }

  test('has docs and completion, and Esc leaves the editor once its pop-up is closed', async () => {
    await open();
    await page.getByRole('button', { name: /Show Documentation/ }).click();
    await page.getByRole('link', { name: 'AddStarInput' }).waitFor();
    await write('query-editor', '{ queryS');
    const suggestion = page.locator('.suggest-widget').getByText('queryStar');
    await expect
      .poll(() => page.keyboard.press('Control+Space').then(() => suggestion.isVisible()), { interval: 500 })
      .toBe(true);

    const isInEditor = () => page.evaluate(() => document.activeElement.closest('.monaco-editor') !== null);
    expect(await page.getByText('Press Esc to leave the editor.').isVisible()).toBe(true);
    await page.keyboard.press('Escape');
    expect([await suggestion.isVisible(), await isInEditor()]).toEqual([false, true]);
    await page.keyboard.press('Escape');
    await page.keyboard.press('Tab');
    expect(await page.evaluate(() => document.activeElement.ariaLabel)).toMatch(/^Execute query/);
  });

  test("links each tab's result to its trace, also over a socket", async () => {
    await open();
    const first = await runTraced();
    expect(first.root).toBe('0 gateway http.server');

    await page.getByRole('button', { name: 'New tab' }).click();
    await link().waitFor({ state: 'hidden' });
    await write('query-editor', 'subscription Live { queryStar(first: 1) { name } }');
    await page.getByRole('button', { name: 'Live', exact: true }).waitFor();
    const live = await runTraced();
    expect(live.root).toBe('0 gateway websocket.server');
    await page.getByRole('button', { name: /^Stop/ }).click();
    expect(await link().getAttribute('href')).toBe(live.href);

    await page.getByRole('button', { name: 'Vega', exact: true }).click();
    await expect.poll(() => link().getAttribute('href')).toBe(first.href);
  });

  test('has no link for a document that it could not send', async () => {
    await open();
    await runTraced();
    await write('query-editor', 'query )');
    await page.keyboard.press('ControlOrMeta+Enter');
    await expect.poll(result).toContain('Syntax Error');
    expect(await link().isVisible()).toBe(false);
  });

  test('sends no number that it has rounded, and shows every digit of a result', async () => {
    await open();
    const add =
      'mutation ($km: Int64) { addStar(input: [{ name: "Far", distanceKm: $km }]) { star { distanceKm } } }';
    await write('query-editor', add);
    await write('editor-tool', '{ "km": 9007199254740993 }');
    await run();
    await expect.poll(result).toMatch(/Nothing was sent.*"km/);
    expect((await gateway.graphql('{ getStar(name: "Far") { name } }')).json.data.getStar).toBeNull();

    await write('editor-tool', '{ "km": "9007199254740993" }');
    await run();
    await expect.poll(result).toContain('"distanceKm": 9007199254740993');
  });

  test('on a phone, has the editor and the result at full width, one below the other', async () => {
    await open({ viewport: { width: 390, height: 760 }, isMobile: true });
    await runTraced();
    const [query, response] = await Promise.all(
      ['query-editor', 'response'].map((name) => editor(name).boundingBox()),
    );
    expect(await page.evaluate(() => [innerWidth, visualViewport.scale])).toEqual([390, 1]);
    expect(Math.min(query.width, response.width)).toBeGreaterThan(390 * (2 / 3));
    expect(response.y).toBeGreaterThan(query.y + query.height);
    expect(response.y).toBeLessThan(600);
  });
});
