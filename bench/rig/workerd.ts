import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { LOOPBACK } from '../../cli/loopback.ts';
import { findFreePort } from '../../cli/ports.ts';

const fromWrangler = createRequire(import.meta.resolve('wrangler'));
export const workerd: { default: string; version: string } = fromWrangler('workerd');
const [, compatibilityDate] =
  /^compatibility_date = (.*)$/m.exec(
    readFileSync(new URL('../../wrangler.toml', import.meta.url), 'utf8'),
  ) ?? [];

export interface Worker extends AsyncDisposable {
  port: number;
  /** Only if it was asked for. */
  inspectorUrl: string;
  /** Of all the process's threads, in user and kernel mode. */
  cpuMicroseconds(): number;
  residentBytes(): { now: number; peak: number };
}

/** Runs a bundle alone in a workerd process. Miniflare would add Workers of its own to the CPU time. */
export async function startWorker(
  bundle: string,
  vars: Record<string, string>,
  cacheUrl: string,
  { inspect = false } = {},
): Promise<Worker> {
  const inspector = inspect ? `${LOOPBACK}:${await findFreePort()}` : undefined;
  const [config, logPath] = [`${bundle}.capnp`, `${bundle}.log`];
  writeFileSync(config, configFor(basename(bundle), vars, cacheUrl));
  const log = openSync(logPath, 'w');
  const flags = ['--control-fd=3', ...(inspector ? [`--inspector-addr=${inspector}`] : [])];
  const child = spawn(workerd.default, ['serve', ...flags, config], { stdio: ['ignore', log, log, 'pipe'] });
  closeSync(log);
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const exited = once(child, 'exit').then(() => process.off('exit', kill));

  for await (const line of createInterface(child.stdio[3] as Readable)) {
    const { event, port } = JSON.parse(line);
    if (event !== 'listen') continue;
    return {
      port,
      inspectorUrl: `ws://${inspector}/main`,
      cpuMicroseconds: () => cpuMicroseconds(`/proc/${child.pid}`),
      residentBytes: () => residentBytes(`/proc/${child.pid}`),
      async [Symbol.asyncDispose]() {
        kill();
        await exited;
      },
    };
  }
  throw new Error(`workerd did not start ${basename(bundle)}:\n${readFileSync(logPath, 'utf8')}`);
}

function configFor(module: string, vars: Record<string, string>, cacheUrl: string): string {
  const bindings = Object.entries(vars).map(([name, text]) => `(name = "${name}", text = "${text}")`);
  return `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "${module}", esModule = embed "${module}")],
      compatibilityDate = ${compatibilityDate},
      cacheApiOutbound = "cache",
      bindings = [${bindings.join(', ')}],
    )),
    (name = "cache", external = (address = "${new URL(cacheUrl).host}", http = (style = proxy))),
    (name = "internet", network = (allow = ["local"])),
  ],
  sockets = [(name = "http", address = "${LOOPBACK}:0", http = (), service = "main")],
);`;
}

export function cpuMicroseconds(proc: string): number {
  // Unlike `stat`, which counts in hundredths of a second, this file has nanoseconds.
  return readdirSync(`${proc}/task`)
    .map((thread) => Number.parseInt(readFileSync(`${proc}/task/${thread}/schedstat`, 'utf8'), 10) / 1000)
    .reduce((total, time) => total + time);
}

export function residentBytes(proc: string): { now: number; peak: number } {
  const status = readFileSync(`${proc}/status`, 'utf8');
  const field = (name: string) => Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)?.[1]) * 1024;
  return { now: field('VmRSS'), peak: field('VmHWM') };
}
