import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createProject, repository } from '../release/project.ts';
import { runDev } from './run-dev.ts';

const CRONS = ['*/5 * * * *', '0 3 * * 1,4'];
const WORKER = `
import { Hono } from 'hono';
import { createGateway, defineJob } from ${JSON.stringify(join(repository, 'src/index.ts'))};
const gateway = createGateway();
const handler = async ({ event, graphql }) =>
  event.cron === 'crash' ? event.no.such :
  console.log(event.cron, 'found', (await graphql('{ getStar(name: "Vega") { name } }')).getStar.name);
export default { fetch: new Hono().route('/db', gateway).fetch, scheduled: defineJob(gateway, { name: 'tidy up', handler }) };`;
const VITE = {
  'package.json': '{ "type": "module" }',
  'vite.config.ts': `import { cloudflare } from '@cloudflare/vite-plugin';
    export default { cacheDir: '.vite', plugins: [cloudflare({ inspectorPort: false })] };`,
};

test.for([
  ['wrangler', {}, 'app.ts:6'],
  ['Vite', VITE, 'app.ts'],
])(
  'under %s, the printed commands run the job, and its trace arrives with the place that threw',
  { timeout: 240_000 },
  async ([, files, place]) => {
    const config = {
      name: 'app',
      main: 'app.ts',
      compatibility_date: '2026-12-01',
      triggers: { crons: CRONS },
    };
    const project = createProject({ 'wrangler.json': JSON.stringify(config), 'app.ts': WORKER, ...files });
    project.linkTools();
    onTestFinished(project.remove);
    const dev = runDev(project.folder, ['--base-path=/db']);
    const { Gateway, Traces } = await dev.ready();

    for (const [, url] of (await dev.printed('Crons')).matchAll(/curl "(.*)"/g))
      expect((await fetch(url)).status).toBe(200);
    for (const cron of CRONS) await dev.printed(`${cron} found Vega`, 10_000);
    await expect.poll(async () => (await fetch(Traces)).text()).toContain('<b>tidy up</b>');

    await fetch(new URL('/cdn-cgi/handler/scheduled?cron=crash', Gateway));
    await dev.printed(`(reading 'such')\n  Your code was in ${place}.`, 10_000);
  },
);
