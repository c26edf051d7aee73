import { LOOPBACK } from '../loopback.ts';
import { ServerProcess } from './server-process.ts';

type Variables = Record<string, string | undefined>;

export function startWorker(
  gatewayUrl: string,
  env: string | undefined,
  variables: Variables,
): ServerProcess {
  return new ServerProcess({
    name: 'wrangler',
    folder: process.cwd(),
    args: [
      'dev',
      `--ip=${LOOPBACK}`,
      `--port=${new URL(gatewayUrl).port || 80}`,
      // The inbox applies no source maps.
      '--minify=false',
      // Otherwise a route in the configuration would replace the local origin in requests.
      '--infer-origin-from-routes=false',
      ...(env ? [`--env=${env}`] : []),
      ...Object.entries(variables).flatMap(([name, value]) =>
        value === undefined ? [] : [`--var=${name}:${value}`],
      ),
    ],
    variables: { CLOUDFLARE_CF_FETCH_ENABLED: 'false' },
    readyUrl: `${gatewayUrl}/health`,
    noise: /^\[wrangler:info\] [A-Z]+ \//,
  });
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
