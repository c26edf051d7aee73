import { cpSync, mkdtempSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Miniflare, Request, V4MiniflareOptions } from 'miniflare';
import type { Unstable_Config as WranglerConfig } from 'wrangler';
import { type Build, build } from '../build/build.ts';
import type { Bundle } from '../build/bundle.ts';
import { buildsItself } from '../build/own-build.ts';
import { LOOPBACK } from '../loopback.ts';
import { findScript } from '../tools.ts';
import { readConfig, readRawConfig } from '../wrangler-config.ts';
import { takeTurn } from './turns.ts';

const TAIL_TIMEOUT_MS = 5000;
/**
 * A second Worker, for two things that a function in Node can't do. As the way out it takes no raw sockets, which
 * Miniflare would let past a function. And as a tail it is told what `scheduled` threw.
 */
const WARDEN = {
  name: 'dgraph-edge-warden',
  modules: true,
  compatibilityDate: '2025-01-01',
  script: `export default {
    fetch: (request, env) => env.OUTBOUND.fetch(request),
    async tail(traces, env) {
      for (const { event, exceptions } of traces)
        if (event && 'cron' in event && exceptions.length > 0)
          await env.THROWN.fetch('http://host', { method: 'POST', body: exceptions.at(-1).message });
    },
  };`,
};

/** Builds the top level of the configuration, as a release would. */
export async function buildWorker(configPath: string, signal: AbortSignal): Promise<Build> {
  await readRawConfig(configPath);
  const source = { name: '', configPath, config: await readConfig(configPath, '') };
  if (!source.config.build.command && !buildsItself(dirname(configPath))) return build(source);

  // A project's own build writes to a folder that all tests share.
  const endTurn = await takeTurn('build', configPath, signal);
  try {
    const built = await build(source);
    const { assets } = built.config;
    if (assets?.directory) {
      const copy = mkdtempSync(join(tmpdir(), 'assets-'));
      const filter = (path: string) => basename(path) !== 'node_modules';
      cpSync(resolve(dirname(configPath), assets.directory), copy, { recursive: true, filter });
      assets.directory = copy;
    }
    return built;
  } finally {
    endTurn();
  }
}

/**
 * A built Worker in workerd. It is not under `wrangler dev`, which can neither empty its storage, nor restart it
 * quickly, nor keep it off the network.
 */
export class TestWorker {
  /** Changes with each start. */
  origin = '';
  readonly #create: () => Miniflare;
  #onThrown: ((message: string) => void) | undefined;
  #miniflare: Miniflare | undefined;

  constructor({ entry, modules }: Bundle, config: WranglerConfig, reachable: Set<string>) {
    // wrangler's own copy, since pnpm lets a project see only what it depends on itself.
    const require = createRequire(findScript('wrangler', process.cwd()));
    const miniflare = require('miniflare') as typeof import('miniflare');
    const wrangler = require('wrangler') as typeof import('wrangler');

    const { workerOptions, externalWorkers } = wrangler.unstable_getMiniflareWorkerOptions(
      // It looks for .dev.vars and .env beside this path.
      { ...config, userConfigPath: join(tmpdir(), 'wrangler.json') },
      undefined,
      { overrides: { enableContainers: false } },
    );
    const OUTBOUND = (request: Request) => {
      const { origin } = new URL(request.url);
      if (reachable.has(origin)) return miniflare.fetch(request, { redirect: 'manual' });
      const refusal = `A test can't reach ${origin}. Start a local server in its place, and give its address in vars.`;
      console.error(refusal);
      return new miniflare.Response(refusal, { status: 502 });
    };
    const worker = {
      ...workerOptions,
      name: config.name,
      rootPath: resolve(),
      modulesRules: undefined,
      modulesRoot: resolve(),
      modules: modules
        .toSorted((a, b) => Number(b.path === entry) - Number(a.path === entry))
        .map(({ type, path, contents }) => ({ type, path: resolve(path), contents })),
      outboundService: WARDEN.name,
      tails: [WARDEN.name],
    };
    const THROWN = async (request: Request) => {
      this.#onThrown?.(await request.text());
      return new miniflare.Response();
    };
    const options = {
      host: LOOPBACK,
      port: 0,
      // Otherwise Miniflare fetches a sample of `request.cf` from Cloudflare.
      cf: false,
      workers: [worker, { ...WARDEN, serviceBindings: { OUTBOUND, THROWN } }, ...externalWorkers],
    } as V4MiniflareOptions;
    this.#create = () => new miniflare.Miniflare(miniflare.convertV4MiniflareOptions(options));
  }

  /** With nothing in its memory or its storage. */
  async start(): Promise<void> {
    this.#miniflare = this.#create();
    this.origin = (await this.#miniflare.ready).origin;
  }

  async scheduled(cron = ''): Promise<void> {
    const worker = await this.#miniflare?.getWorker();
    const thrown = new Promise<string>((resolve) => {
      this.#onThrown = resolve;
    });
    const result = await worker?.scheduled({ cron });
    if (result?.outcome === 'ok') return;
    const reason = await Promise.race([thrown, sleep(TAIL_TIMEOUT_MS, result?.outcome)]);
    throw new Error(`The Worker's scheduled failed: ${reason}`);
  }

  async stop(): Promise<void> {
    await this.#miniflare?.dispose();
    this.#miniflare = undefined;
  }
}
