import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { promisify } from 'node:util';
import { serveOnLoopback } from '../../cli/loopback.ts';
import { FOR_EVERY_TOOL, findScript } from '../../cli/tools.ts';
import { QUICK_TOOLS } from '../support/build.ts';

const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };

/** A copy has its own caches, so that it can't disturb another test or a running `npm start`. */
export function copyExample(project) {
  const filter = (path) => !/[\\/](node_modules|dist|\.astro|\.env.*)$/.test(path);
  for (const folder of ['examples/astro', 'browser'])
    cpSync(join(import.meta.dirname, '../..', folder), join(project, folder), { recursive: true, filter });
  cpSync(join(import.meta.dirname, '../../tsconfig.json'), join(project, 'tsconfig.json'));
  return join(project, 'examples/astro');
}

export function buildSite(site, variables) {
  return promisify(execFile)(process.execPath, [findScript('astro', site), 'build', '--root', site], {
    cwd: site,
    env: { HOME: site, ...QUICK_TOOLS, ...FOR_EVERY_TOOL, ...variables },
  });
}

export function serveSite(site) {
  return serveOnLoopback(
    createServer(async (request, response) => {
      const path = new URL(request.url, 'http://site').pathname.replace(/\/$/, '/index.html');
      const body = await readFile(join(site, 'dist', path)).catch(() => undefined);
      response
        .writeHead(body ? 200 : 404, { 'content-type': TYPES[extname(path)] ?? 'text/plain' })
        .end(body);
    }),
  );
}
