import { basename } from 'node:path';
import { type Environment, readEnvironments } from './environments.ts';
import { finding } from './finding.ts';
import { Builder } from './worker/build.ts';
import { type LoadedOptions, type LoadedWorker, loadWorker } from './worker/load.ts';

export async function buildAndLoad(environment: Environment, builder = new Builder()): Promise<LoadedWorker> {
  const build = await builder.build(environment);
  if ('bundle' in build) return loadWorker(build.bundle, environment);
  const place = basename(environment.config.main ?? environment.configPath);
  return {
    findings: [finding('build_failed', place, build.complaint, 'Correct it. There is nothing to deploy.')],
  };
}

/** What the project's Worker gives to `createGateway`. It takes a build, and so some seconds. */
export async function readGatewayOptions(
  configPath: string,
  environmentName: string,
): Promise<LoadedOptions | undefined> {
  const [environment] = await readEnvironments(configPath, environmentName);
  return environment && (await buildAndLoad(environment)).gateways?.[0];
}
