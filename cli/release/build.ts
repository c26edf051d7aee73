import { readFileSync, rmSync } from 'node:fs';
import { join, parse, resolve } from 'node:path';
import { Builder } from '../check/worker/build.ts';
import { readBundle } from '../check/worker/bundle.ts';
import { damagedFiles } from '../check/worker/encodings.ts';
import { astro, WITHOUT_TOKENS, wrangler } from '../tools.ts';
import { listFiles, sealArtifact, siteOf, startArtifact, WORKER } from './artifacts.ts';
import type { Plan } from './plan.ts';
import type { Project } from './project.ts';
import { missingSiteSettings } from './settings.ts';
import { hasMap, injectDebugIds, listScripts } from './source-maps.ts';

export async function buildWorker({ project, release }: Plan): Promise<void> {
  const files = startArtifact(WORKER);
  const bundle = bundlePath(project, files);
  const { configPath, shared } = project;
  const metafile = resolve(files, 'inputs.meta');
  await wrangler(
    ['deploy', '--config', configPath, '--env=', '--dry-run', '--outdir', files, '--metafile', metafile],
    {
      ...WITHOUT_TOKENS,
      // The top level's bindings, which wrangler would list, are not those that get deployed.
      WRANGLER_LOG: process.env.WRANGLER_LOG ?? 'warn',
    },
  ).catch(async (error: unknown) => {
    // wrangler's output went to the terminal, so it takes a second build to learn which file it choked on.
    const build = await new Builder().build({ name: '', configPath, config: shared });
    throw 'complaint' in build && build.isOfEncoding ? new Error(build.complaint) : error;
  });
  const damaged = damagedFiles({
    bundle: readBundle(bundle, shared.rules),
    folder: files,
    metafile,
    configPath,
  });
  if (damaged.length > 0) throw new Error(damaged.join('\n'));
  rmSync(metafile, { force: true });
  // wrangler's note holds the time, which would make equal builds differ.
  rmSync(join(files, 'README.md'), { force: true });
  if (!hasMap(bundle)) throw new Error(`wrangler wrote no source map for ${bundle}. Turn off no_bundle.`);
  await injectDebugIds(files);
  sealArtifact(WORKER, release.name);
}

export function bundlePath({ shared, configPath }: Project, files: string): string {
  if (!shared.main) throw new Error(`${configPath} names no "main", so there is no Worker to release.`);
  return join(files, `${parse(shared.main).name}.js`);
}

export async function buildSite({ project, release }: Plan): Promise<void> {
  if (!project.site) throw new Error('The step build-site needs --site <folder>.');
  const name = siteOf(project.environment);
  const files = startArtifact(name);
  await astro(project.site, ['build', '--outDir', resolve(files)], {
    ...WITHOUT_TOKENS,
    SENTRY_RELEASE: release.name,
    SENTRY_ENVIRONMENT: project.sentryEnvironment,
  });
  checkSite(files);
  await injectDebugIds(files);
  sealArtifact(name, release.name, missingSiteSettings());
}

function checkSite(files: string): void {
  const paths = listFiles(files);
  if (paths.some((path) => /^(server\/.*\.mjs$|_worker\.js)/.test(path))) {
    throw new Error(
      'The site has server code, which a deploy would publish. Only static sites can be released.',
    );
  }
  const advice = "Set vite.build.sourcemap to 'hidden' in its Astro configuration.";
  const scripts = listScripts(files);
  const inlined = scripts.find((script) =>
    /^\/\/# sourceMappingURL=data:/m.test(readFileSync(script, 'utf8')),
  );
  if (inlined) throw new Error(`${inlined} holds its source map, which the site would serve. ${advice}`);

  const unmapped = scripts.filter((script) => !hasMap(script));
  if (unmapped.length === 0) return;
  if (unmapped.length === scripts.length) throw new Error(`The site's build wrote no source maps. ${advice}`);
  console.warn(`These scripts have no source map, so their frames stay as they are: ${unmapped.join(', ')}`);
}
