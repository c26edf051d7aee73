import { readViteConfig } from '../build/own-build.ts';
import { LOOPBACK } from '../loopback.ts';
import { reservePorts } from '../ports.ts';
import { ServerProcess } from './server-process.ts';
import type { LocalWorker } from './settings.ts';
import { configureVite } from './vite.ts';

type Variables = Record<string, string | undefined>;

/** Under the server that the project itself develops with. `isLocal` turns remote bindings off. */
export async function startWorker(
  gatewayUrl: string,
  worker: LocalWorker,
  variables: Variables,
  isLocal: boolean,
): Promise<ServerProcess> {
  const { configPath, config, env } = worker;
  const port = `--port=${new URL(gatewayUrl).port || 80}`;
  const common = { folder: process.cwd(), readyUrl: `${gatewayUrl}/health` };
  const offline = { CLOUDFLARE_CF_FETCH_ENABLED: 'false' };
  const viteConfig = readViteConfig('.');
  if (viteConfig !== undefined) {
    const forPlugin = await configureVite(viteConfig, worker, variables);
    return new ServerProcess({
      ...common,
      name: 'vite',
      args: ['dev', `--host=${LOOPBACK}`, port, '--strictPort', '--clearScreen=false'],
      variables: { ...offline, ...forPlugin, ...(isLocal && { CLOUDFLARE_VITE_FORCE_LOCAL: 'true' }) },
      noise: /^\s*$/,
    });
  }
  return new ServerProcess({
    ...common,
    name: 'wrangler',
    args: [
      'dev',
      `--config=${configPath}`,
      `--ip=${LOOPBACK}`,
      port,
      `--inspector-port=${config.dev.inspector_port ?? (await findInspectorPort())}`,
      ...(isLocal ? ['--local'] : []),
      // The inbox shows the names of functions as they are in the bundle.
      '--minify=false',
      // Otherwise a route in the configuration would replace the local origin in requests.
      ...((config.route || config.routes) && !config.dev.host
        ? [`--local-upstream=${new URL(gatewayUrl).host}`]
        : []),
      ...(env ? [`--env=${env}`] : []),
      ...Object.entries(variables).flatMap(([name, value]) =>
        value === undefined ? [] : [`--var=${name}:${value}`],
      ),
    ],
    variables: offline,
    noise: /^\[wrangler:info\] [A-Z]+ \//,
  });
}

/** The first from 9229 on, as wrangler would choose. Left to itself, it chooses the same as one that starts with it. */
async function findInspectorPort(): Promise<number> {
  let port = 9229;
  while (!(await reservePorts([port]))) port++;
  return port;
}

export function startSite(folder: string, port: number, variables: Variables): ServerProcess {
  return new ServerProcess({
    name: 'astro',
    folder,
    // Without its lock file Astro always stays in the foreground, where it can be stopped.
    args: ['dev', '--root', folder, '--host', LOOPBACK, '--port', String(port), '--ignore-lock'],
    variables: { ...variables, ASTRO_DISABLE_UPDATE_CHECK: 'true' },
    readyUrl: `http://${LOOPBACK}:${port}/`,
    noise: /\[\d{3}\] |\[vite\] |watching for file changes|^\s*$/,
  });
}
