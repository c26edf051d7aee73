import { sentryCli } from '../tools.ts';
import {
  type Artifact,
  isWorker,
  listArtifacts,
  markUploaded,
  openArtifact,
  siteOf,
  WORKER,
} from './artifacts.ts';
import type { Plan } from './plan.ts';
import { listScripts } from './source-maps.ts';

export async function upload(plan: Plan): Promise<void> {
  const { name, commit } = plan.release;
  const artifacts = openBuilds(plan);
  const projects = [...new Set(artifacts.flatMap(projectOption))];

  await sentryCli(['releases', 'new', name, ...projects], plan);
  // --ignore-missing: a shallow clone, or a rewritten history, lacks the previous release's commit.
  if (commit) await sentryCli(['releases', 'set-commits', name, '--auto', '--ignore-missing'], plan);

  for (const artifact of artifacts) {
    if (listScripts(artifact.files).length > 0) {
      const options = [`--release=${name}`, ...projectOption(artifact), '--validate', '--strict', '--wait'];
      await sentryCli(['sourcemaps', 'upload', ...options, artifact.files], plan);
    }
    if (!plan.dryRun) markUploaded(artifact);
  }
}

/** A pipeline builds for every environment, and one job uploads it all. */
function openBuilds({ project, release }: Plan): Artifact[] {
  const built = listArtifacts()
    .filter((each) => each.release === release.name)
    .map(({ name }) => name);
  // Opening a build that is missing says which step makes it.
  const atLeast = (names: string[], usual: string) => (names.length > 0 ? names : [usual]);
  const workers = atLeast(built.filter(isWorker), WORKER);
  const sites = project.site
    ? atLeast(
        built.filter((name) => !isWorker(name)),
        siteOf(project.environment),
      )
    : [];
  return [...workers, ...sites].map((name) => openArtifact(name, release.name));
}

function projectOption({ name }: Artifact): string[] {
  const slug = (!isWorker(name) && process.env.SENTRY_SITE_PROJECT) || process.env.SENTRY_PROJECT;
  return slug ? [`--project=${slug}`] : [];
}
