import { sentryCli } from '../tools.ts';
import { type Artifact, listSites, markUploaded, openArtifact, siteOf, WORKER } from './artifacts.ts';
import type { Plan } from './plan.ts';
import { listScripts } from './source-maps.ts';

export async function upload(plan: Plan): Promise<void> {
  const { name, commit } = plan.release;
  const artifacts = [openArtifact(WORKER, name), ...openSites(plan)];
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

/** A pipeline builds the site for every environment, and one job uploads them all. */
function openSites({ project, release }: Plan): Artifact[] {
  if (!project.site) return [];
  const built = listSites(release.name);
  return (built.length > 0 ? built : [siteOf(project.environment)]).map((name) =>
    openArtifact(name, release.name),
  );
}

function projectOption({ name }: Artifact): string[] {
  const slug = (name !== WORKER && process.env.SENTRY_SITE_PROJECT) || process.env.SENTRY_PROJECT;
  return slug ? [`--project=${slug}`] : [];
}
