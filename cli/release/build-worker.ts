import { dirname, join, resolve, sep } from 'node:path';
import { type Build, build } from '../build/build.ts';
import { buildKey, type Source } from '../build/key.ts';
import { deployedEnvironments, readConfig } from '../wrangler-config.ts';
import { discardArtifact, RELEASE_FOLDER, sealArtifact, startArtifact, WORKER } from './artifacts.ts';
import type { Plan } from './plan.ts';
import { injectDebugIds } from './source-maps.ts';
import { findWorker, storeWorker } from './stored-worker.ts';

/** Builds for the environments that are wanted, and once for all that give the same build. */
export async function buildWorker({ project, release, steps }: Plan): Promise<void> {
  const { configPath, raw, environment, isChosen } = project;
  const wanted = isChosen || steps.includes('deploy') ? [environment] : deployedEnvironments(raw);
  const sources = await Promise.all(
    ['', ...Object.keys(raw.env ?? {})].map(async (name) => ({
      name,
      configPath,
      config: await readConfig(configPath, name),
    })),
  );
  for (const group of Map.groupBy(sources, buildKey).values()) {
    const source = group.find(({ name }) => wanted.includes(name));
    if (!source) continue;
    const environments = group.map(({ name }) => name);
    for (const earlier of environments.flatMap((each) => findWorker(each) ?? [])) discardArtifact(earlier);
    if (sources.length > 1)
      console.log(`For ${environments.map((each) => each || 'the top level').join(', ')}`);

    const name = environments.includes('') ? WORKER : `${WORKER}-${environments[0]}`;
    const places = startArtifact(name);
    storeWorker(await buildFor(source), places);
    await injectDebugIds(places.files);
    sealArtifact(name, { release: release.name, environments });
  }
}

async function buildFor(source: Source): Promise<Build> {
  const built = await build(source).catch((cause: Error) => {
    throw new Error(`The build failed, so the release stopped.\n${cause.message}`, { cause });
  });
  const { bundle, config, generated, warnings } = built;
  if (config.site && (generated || config.build.command)) {
    throw new Error(
      'A release can\'t keep the files that a build writes for "site". Serve them with "assets" instead.',
    );
  }
  if (warnings) console.warn(warnings);
  if (!bundle.modules.some(({ path, map }) => path === bundle.entry && map)) {
    console.warn(
      `No source map lies beside ${bundle.entry}, so Sentry will show its frames as they were built. ` +
        'See "Your own build" in docs/deploying.md.',
    );
  }
  // Where wrangler looks for modules in the whole project, it also finds those of earlier builds.
  const root = config.base_dir ?? dirname(String(config.main));
  const modules = bundle.modules.filter(
    ({ path }) => !join(root, path).startsWith(resolve(RELEASE_FOLDER) + sep),
  );
  return { ...built, bundle: { ...bundle, modules } };
}
