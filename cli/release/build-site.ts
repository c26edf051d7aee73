import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { readMapOf } from '../build/bundle.ts';
import { astro, WITHOUT_TOKENS } from '../tools.ts';
import { listFiles, sealArtifact, siteOf, startArtifact } from './artifacts.ts';
import type { Plan } from './plan.ts';
import { missingSiteSettings } from './settings.ts';
import { hasMap, injectDebugIds, listScripts } from './source-maps.ts';

export async function buildSite({ project, release }: Plan): Promise<void> {
  if (!project.site) throw new Error('The step build-site needs --site <folder>.');
  const name = siteOf(project.environment);
  const { files } = startArtifact(name);
  await astro(project.site, ['build', '--outDir', resolve(files)], {
    ...WITHOUT_TOKENS,
    SENTRY_RELEASE: release.name,
    SENTRY_ENVIRONMENT: project.sentryEnvironment,
  });
  checkSite(files);
  for (const script of listScripts(files).filter(hasMap))
    writeFileSync(`${script}.map`, String(readMapOf(script, '.')));
  await injectDebugIds(files);
  sealArtifact(name, { release: release.name, missingSettings: missingSiteSettings() });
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
