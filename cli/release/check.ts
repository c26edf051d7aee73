import { checkRelease } from '../check/release.ts';
import { openArtifact, WORKER } from './artifacts.ts';
import { bundlePath } from './build.ts';
import type { Plan } from './plan.ts';

/** Starts the built Worker with the settings that it is about to get, and throws if it could not serve. */
export async function checkWorker({ project, release, secretsFile, dryRun }: Plan): Promise<void> {
  const { configPath, environment } = project;
  const bundle = bundlePath(project, openArtifact(WORKER, release.name).files);
  console.log(`\n== check${environment && ` of ${environment}`}`);
  await checkRelease({ configPath, environment, bundle, secretsFile });

  // These bytes go to production next, and a dry run is the cheapest time to learn that they can't.
  if (!dryRun || environment !== 'staging' || !project.environments.includes('production')) return;
  console.log('\n== check of production');
  await checkRelease({ configPath, environment: 'production', bundle });
}
