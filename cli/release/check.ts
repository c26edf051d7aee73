import { dirname } from 'node:path';
import { checkRelease } from '../check/release.ts';
import type { SchemaText } from '../check/schema-source.ts';
import { withConfigFile } from '../wrangler-config.ts';
import type { Plan } from './plan.ts';
import { bundleOf, openWorker } from './stored-worker.ts';

/** Starts the built Worker with the settings that it is about to get, and throws if it could not serve. */
export async function checkWorker(
  { project, release, secretsFile, dryRun }: Plan,
  schemas?: SchemaText[],
): Promise<void> {
  const { configPath, environment } = project;
  const worker = openWorker(environment, release.name);
  const bundle = bundleOf(worker);
  const check = (path: string) =>
    checkRelease({ configPath: path, environment, bundle, secretsFile, schemas });
  console.log(`\n== check${environment && ` of ${environment}`}`);
  await (worker.generated ? withConfigFile(dirname(configPath), worker.generated, check) : check(configPath));

  // If these bytes go to production next, a dry run is the cheapest time to learn that they can't.
  if (!dryRun || environment !== 'staging' || !worker.environments?.includes('production')) return;
  console.log('\n== check of production');
  // The Dgraph that was named is staging's.
  await checkRelease({ configPath, environment: 'production', bundle, schemas: schemas?.slice(0, 1) });
}
