import { basename } from 'node:path';
import { type Build, build } from '../build/build.ts';
import { buildKey } from '../build/key.ts';
import { type Environment, readEnvironments } from './environments.ts';
import { finding } from './finding.ts';
import { type LoadedWorker, loadWorker } from './load.ts';
import type { LoadedOptions } from './probe.ts';

export interface Loaded {
  /** With the configuration that its build wrote, if it wrote one. */
  environment: Environment;
  worker: LoadedWorker;
}

/** Builds as a release would. The builds take turns, since they may write to the same folder. */
export async function buildAndLoad(environments: Environment[]): Promise<Loaded[]> {
  const builds = new Map<string, Build | Error>();
  const loading: (Loaded | Promise<Loaded>)[] = [];
  for (const environment of environments) {
    const key = buildKey(environment);
    const built = builds.get(key) ?? (await build(environment).catch((error: Error) => error));
    builds.set(key, built);
    loading.push(built instanceof Error ? unbuilt(environment, built) : load(environment, built));
  }
  return Promise.all(loading);
}

async function load(written: Environment, { bundle, config, generated }: Build): Promise<Loaded> {
  const environment = generated ? { ...written, config } : written;
  return { environment, worker: await loadWorker(bundle, environment) };
}

function unbuilt(environment: Environment, { message }: Error): Loaded {
  const place = basename(environment.config.main ?? environment.configPath);
  const findings = [finding('build_failed', place, message, 'Correct it. There is nothing to deploy.')];
  return { environment, worker: { findings } };
}

/** What the project's Worker gives to `createGateway`. It takes a build, and so some seconds. */
export async function readGatewayOptions(
  configPath: string,
  environmentName: string,
): Promise<LoadedOptions | undefined> {
  const [loaded] = await buildAndLoad(await readEnvironments(configPath, environmentName));
  return loaded?.worker.gateways?.[0];
}
