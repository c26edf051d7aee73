import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Unstable_RawConfig as RawConfig } from 'wrangler';
import type { Build } from '../build/build.ts';
import type { Bundle, Module } from '../build/bundle.ts';
import { type Artifact, listArtifacts, openArtifact } from './artifacts.ts';
import { keepAssets } from './assets.ts';
import { hasMap } from './source-maps.ts';

/** What the files of a built Worker don't say about themselves. */
interface Description {
  entry: string;
  types: Record<string, Module['type']>;
  hasAssets: boolean;
  generated: RawConfig | undefined;
}

export type StoredWorker = Artifact & Description;

const descriptionIn = (folder: string) => join(folder, 'worker.json');
const assetsIn = (folder: string) => resolve(folder, 'assets');

export function storeWorker(
  { bundle, config, generated }: Build,
  { folder, files }: Pick<Artifact, 'folder' | 'files'>,
): void {
  for (const { path, contents, map } of bundle.modules) {
    if (path.startsWith('../'))
      throw new Error(
        `The module ${path} lies outside the Worker's folder. Turn off preserve_file_names, or move it.`,
      );
    mkdirSync(dirname(join(files, path)), { recursive: true });
    writeFileSync(join(files, path), contents);
    if (map) writeFileSync(join(files, `${path}.map`), map);
  }
  const assets = config.assets?.directory;
  if (assets !== undefined) keepAssets(resolve(assets), assetsIn(folder), String(config.main));
  const types = Object.fromEntries(bundle.modules.map(({ path, type }) => [path, type]));
  const description: Description = { entry: bundle.entry, types, hasAssets: assets !== undefined, generated };
  writeFileSync(descriptionIn(folder), JSON.stringify(description));
}

/** The name of the artifact that was built for this environment. */
export function findWorker(environment: string): string | undefined {
  return listArtifacts().find(({ environments }) => environments?.includes(environment))?.name;
}

export function openWorker(environment: string, release: string): StoredWorker {
  const name = findWorker(environment);
  if (!name) {
    throw new Error(
      `There is no finished build for ${environment || 'the top level'}. Run the step build-worker --env="${environment}".`,
    );
  }
  const artifact = openArtifact(name, release);
  return { ...artifact, ...JSON.parse(readFileSync(descriptionIn(artifact.folder), 'utf8')) };
}

export function bundleOf({ entry, types, files }: StoredWorker): Bundle {
  const modules = Object.entries(types).map(([path, type]) => {
    const file = join(files, path);
    const map = hasMap(file) ? readFileSync(`${file}.map`, 'utf8') : undefined;
    return { path, type, contents: readFileSync(file), map };
  });
  return { entry, modules };
}

/** The project's configuration, changed so that wrangler builds nothing and uploads exactly the stored files. */
export function configFor(worker: StoredWorker, own: RawConfig, environment: string): RawConfig {
  const { entry, types, files, folder, hasAssets, generated: raw = own } = worker;
  const section = raw.env?.[environment];
  // An empty folder may not have survived the way from one job of a pipeline to the next.
  if (hasAssets) mkdirSync(assetsIn(folder), { recursive: true });
  const built = {
    main: resolve(files, entry),
    base_dir: resolve(files),
    build: {},
    no_bundle: true,
    minify: false,
    find_additional_modules: true,
    rules: Object.entries(types).map(([path, type]) => ({ type, globs: [path], fallthrough: true })),
    ...(hasAssets && { assets: { ...(section?.assets ?? raw.assets), directory: assetsIn(folder) } }),
  };
  return environment
    ? { ...raw, env: { ...raw.env, [environment]: { ...section, ...built } } }
    : { ...raw, ...built };
}
