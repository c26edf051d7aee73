import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createProject, repository } from '../release/project.ts';
import { post, runDev } from './run-dev.ts';

vi.setConfig({ testTimeout: 240_000 });

const BASE = { name: 'app', main: 'src/app.ts', compatibility_date: '2026-12-01' };
const answering = (value) => `
import { Hono } from 'hono';
import { createGateway } from ${JSON.stringify(join(repository, 'src/index.ts'))};
export default new Hono().route('/db', createGateway()).get('/own', (c) => c.json(${value}));`;
const viteConfig = (options = '') =>
  `import { cloudflare } from '@cloudflare/vite-plugin';\nexport default { cacheDir: '.vite', plugins: [cloudflare({ inspectorPort: false, ${options} })] };`;

function setUp(files) {
  const project = createProject({
    'wrangler.json': JSON.stringify(BASE),
    'src/app.ts': answering('1'),
    ...files,
  });
  project.linkTools();
  onTestFinished(project.remove);
  return project;
}

const askApp = async (gateway) => (await fetch(new URL('/own', gateway))).json();

test('a Vite project runs under Vite, with its own variables and the local settings', async () => {
  const project = setUp({
    'package.json': '{ "type": "module" }',
    'vite.config.ts': viteConfig(),
    'index.html': '<p>The page</p>',
    'wrangler.json': JSON.stringify({ ...BASE, assets: {}, env: { staging: { vars: { STAGE: 'trial' } } } }),
    'src/app.ts': answering('[import.meta.env.MODE, c.env.STAGE, c.env.OWN_SECRET]'),
    '.dev.vars': 'OWN_SECRET=pa$word\nCORS_ORIGINS=https://file.test',
  });
  const dev = runDev(project.folder, ['--base-path=/db', '--env=staging', '--origin=https://flag.test']);
  const { Gateway } = await dev.ready();
  expect(await askApp(Gateway)).toEqual(['development', 'trial', 'pa$word']);
  expect(await (await fetch(new URL('/', Gateway))).text()).toContain('The page');
  for (const origin of ['https://file.test', 'https://flag.test'])
    expect(await (await post(Gateway, '{ getStar(name: "Vega") { name } }', { origin })).text()).toContain(
      'Vega',
    );
  await dev.printed(/dgraph +getStar/);

  project.write({ 'src/app.ts': answering('"changed"') });
  await expect
    .poll(() => askApp(Gateway).catch(() => {}), { timeout: 60_000, interval: 200 })
    .toBe('changed');
});

test("it is this folder's Worker that runs, at its local address, and --local needs no login for a remote binding", async () => {
  const project = setUp({
    '../wrangler.jsonc': JSON.stringify({ ...BASE, main: 'other.ts' }),
    '../other.ts': 'export default { fetch: () => Response.json("the one above") };',
    'wrangler.toml':
      'name = "app"\nmain = "src/app.ts"\ncompatibility_date = "2026-12-01"\nai = { binding = "AI", remote = true }\nroute = "app.example.com/*"',
    'src/app.ts': answering('c.req.url'),
    '.env': 'source ./other.sh',
  });
  project.discard('wrangler.json');
  const dev = runDev(project.folder, ['--base-path=/db', '--local']);
  const { Gateway } = await dev.ready();
  expect(await askApp(Gateway)).toBe(new URL('/own', Gateway).href);
  await dev.printed(/Warning: \.env:1 is not of the form NAME=value/);
});

test.for([
  [{ '.dev.vars': 'JWT_SECRET=abc#hunter' }, /\.dev\.vars:1 gives JWT_SECRET a value with a "#"/],
  [{ '.dev.vars': 'A=b\nJWT_SECRET="hunter' }, /\.dev\.vars:2 .*not closed/],
  [{ '.dev.vars': 'hunter' }, /\.dev\.vars:1 is not of the form NAME=value/],
  [
    { 'vite.config.ts': viteConfig("configPath: './wrangler.json'") },
    /configPath in your Vite configuration/,
  ],
])('%j stops it, with the cause', async ([files, message]) => {
  const { code, output } = await runDev(setUp(files).folder).closed;
  expect([code, output]).toEqual([1, expect.stringMatching(message)]);
  expect(output).not.toContain('hunter');
});
