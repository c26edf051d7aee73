import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { ROOT } from './build.ts';

const toml = readFileSync(join(ROOT, 'wrangler.toml'), 'utf8');
const compatibilityDate = /^compatibility_date = "(.*)"/m.exec(toml)?.[1];

/** Runs a bundle in Miniflare. `workerOptions` adds bindings, in the shape of Miniflare 4's options. */
export async function runBundle(bundle: string, vars: Record<string, string>, workerOptions = {}) {
  const logs: string[] = [];
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      host: '127.0.0.1',
      handleStructuredLogs: ({ message }) => logs.push(message),
      name: basename(bundle, '.js'),
      modulesRoot: dirname(bundle),
      modules: [{ type: 'ESModule', path: bundle }],
      compatibilityDate,

      bindings: vars,
      // These two leave Miniflare's own Workers out of the path, since they rewrite headers and encodings.
      unsafeDirectSockets: [{ host: '127.0.0.1' }],
      stripCfConnectingIp: false,
      ...workerOptions,
    }),
  );
  try {
    const { origin: url } = await miniflare.unsafeGetDirectURL();
    return { url, logs, miniflare, stop: () => miniflare.dispose() };
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    throw error;
  }
}
