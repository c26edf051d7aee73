import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { sentryCli, wrangler } from '../tools.ts';
import { findWranglerConfig, withConfigFile } from '../wrangler-config.ts';
import { type Artifact, isUploaded, openArtifact, siteOf } from './artifacts.ts';
import type { Plan } from './plan.ts';
import { secretsArguments } from './secrets.ts';
import { hasMap } from './source-maps.ts';
import { configFor, openWorker, type StoredWorker } from './stored-worker.ts';

export async function deploy(plan: Plan): Promise<void> {
  const { project, release } = plan;
  const worker = openWorker(project.environment, release.name);
  const site = project.site ? openArtifact(siteOf(project.environment), release.name) : undefined;
  if (!plan.dryRun) for (const artifact of site ? [worker, site] : [worker]) requireDeployable(artifact);

  const scratch = mkdtempSync(join(tmpdir(), 'dgraph-edge-deploy-'));
  try {
    // The gateway goes first: the new page may depend on it.
    const version = await withConfigFile(
      dirname(project.configPath),
      configFor(worker, project.raw, project.environment),
      (path) =>
        wranglerDeploy([`--config=${path}`, ...workerArguments(worker, plan, scratch)], plan, scratch),
    );
    if (site) await wranglerDeploy(siteArguments(site, plan, scratch), plan, scratch);

    // With the commit's time, a second deploy or a rollback does not reorder Sentry's releases.
    const released = release.commit ? [`--released=${release.commit.seconds}`] : [];
    await sentryCli(['releases', 'finalize', release.name, ...released], plan);
    const record = [`--release=${release.name}`, `--env=${project.sentryEnvironment}`];
    await sentryCli(['deploys', 'new', ...record, ...(version ? [`--name=${version}`] : [])], plan);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function requireDeployable(artifact: Artifact): void {
  const { name, missingSettings = [] } = artifact;
  if (missingSettings.length > 0) {
    const missing = missingSettings.join(' and ');
    throw new Error(
      `${name} was built without ${missing}, so it would not work. Set them and build it again.`,
    );
  }
  if (!isUploaded(artifact))
    throw new Error(`The source maps of ${name} are not in Sentry. Run the step upload.`);
}

function workerArguments(
  { files, entry }: StoredWorker,
  { project, release, secrets }: Plan,
  scratch: string,
): string[] {
  const sendsMap = project.target.upload_source_maps !== false && hasMap(join(files, entry));
  return [
    `--env=${project.environment}`,
    `--var=SENTRY_RELEASE:${release.name}`,
    `--var=SENTRY_ENVIRONMENT:${project.sentryEnvironment}`,
    // On unless the configuration says otherwise: wrangler's defaults drop the dashboard's variables and the map.
    ...(project.target.keep_vars === false ? [] : ['--keep-vars']),
    ...(sendsMap ? ['--upload-source-maps'] : []),
    ...secretsArguments(secrets, scratch),
  ];
}

/** The site is a Worker of its own that holds only static files, and none of them is a map. */
function siteArguments({ files }: Artifact, { project }: Plan, scratch: string): string[] {
  const assets = join(scratch, 'assets');
  cpSync(files, assets, { recursive: true, filter: (path) => !path.endsWith('.map') });

  let config = project.site && findWranglerConfig(project.site);
  if (!config || config === project.configPath) {
    config = join(scratch, 'wrangler.json');
    const { account_id, compatibility_date } = project.target;
    const env = project.environment ? { [project.environment]: {} } : undefined;
    const name = `${project.raw.name}-site`;
    const fixed = {
      assets: { not_found_handling: '404-page' },
      dependencies_instrumentation: { enabled: false },
      preview_urls: false,
    };
    writeFileSync(config, JSON.stringify({ name, account_id, compatibility_date, env, ...fixed }));
  }
  return [`--config=${config}`, `--env=${project.environment}`, `--assets=${assets}`];
}

/** Returns the id of Cloudflare's new version, which a dry run does not make. */
async function wranglerDeploy(args: string[], plan: Plan, scratch: string): Promise<string | undefined> {
  if (plan.dryRun) return void (await wrangler(['deploy', ...args, '--dry-run']));

  const output = join(mkdtempSync(join(scratch, 'output-')), 'wrangler.ndjson');
  const message = `Release ${plan.release.name}`.slice(0, 100);
  await wrangler(['deploy', ...args, `--message=${message}`], { WRANGLER_OUTPUT_FILE_PATH: output });

  // wrangler also exits with 0 when it declines to deploy.
  const lines = existsSync(output) ? readFileSync(output, 'utf8').trim().split('\n') : [];
  const version = lines.map((line) => JSON.parse(line)).find(({ type }) => type === 'deploy')?.version_id;
  if (!version) throw new Error('wrangler deployed nothing, so the release stopped.');
  return version;
}
