import { parseArgs } from 'node:util';
import { buildSite } from './build-site.ts';
import { buildWorker } from './build-worker.ts';
import { deploy } from './deploy.ts';
import { identifyRelease } from './identity.ts';
import { type Plan, STEPS, type Step } from './plan.ts';
import { describeTarget, readProject } from './project.ts';
import { readSecretsToDeploy } from './secrets.ts';
import { checkSettings } from './settings.ts';
import { upload } from './upload.ts';

const HELP = `Usage: dgraph-edge release [step...] [options]

Builds what wrangler would deploy, uploads the source maps to Sentry, then deploys exactly those files to Cloudflare.
Before it sends anything for a deploy, it prints what "check" finds, and stops if the Worker could not serve.

Steps (all of them, unless some are named; they share the folder .release):
  build-worker   Build the Worker and inject debug ids. Without --env and deploy, for every environment
  build-site     Build the site for one environment and inject debug ids
  upload         Create the Sentry release, set its commits and upload the source maps
  deploy         Deploy what was uploaded, finalize the release and record the deploy

Options:
  --env <name>            An environment of the wrangler configuration (default: staging). --env="" is its top
                          level, which is production. Without environments, that is the default
  --site <folder>         A static Astro site to release with the Worker
  --secrets-file <file>   Worker secrets to set with this deploy, in .env or JSON format
  --dry-run               Build and check, but send nothing; needs no credentials
  -h, --help              Show this help

Environment variables:
  SENTRY_AUTH_TOKEN, SENTRY_ORG, SENTRY_PROJECT   Needed to upload and to deploy
  CLOUDFLARE_API_TOKEN, CLOUDFLARE_ACCOUNT_ID     Needed to deploy
  PUBLIC_GATEWAY_URL, PUBLIC_SENTRY_DSN           Built into the site; needed to deploy one
  SENTRY_URL                                      A self-hosted Sentry
  SENTRY_SITE_PROJECT                             The site's project (default: SENTRY_PROJECT)
  SENTRY_RELEASE                                  The release's name (default: the commit)`;

const actions: Record<Step, (plan: Plan) => Promise<void>> = {
  'build-worker': buildWorker,
  'build-site': buildSite,
  upload,
  deploy,
};

export async function release(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      env: { type: 'string' },
      site: { type: 'string' },
      'secrets-file': { type: 'string' },
      'dry-run': { type: 'boolean', default: false },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(HELP);

  const steps = chooseSteps(positionals, values.site !== undefined);
  const dryRun = values['dry-run'];
  const plan: Plan = {
    steps,
    dryRun,
    release: identifyRelease(dryRun),
    project: await readProject(values.env, values.site, steps.includes('deploy')),
    secretsFile: values['secrets-file'],
    secrets: readSecretsToDeploy(values['secrets-file']),
  };
  checkSettings(plan);
  if (steps.includes('deploy')) console.log(describeTarget(plan.project));

  const firstToSend = steps.includes('deploy') && (steps.includes('upload') ? 'upload' : 'deploy');
  for (const step of steps) {
    // Loading the check takes a while, and a pipeline's builds and upload don't run it.
    if (step === firstToSend) await (await import('./check.ts')).checkWorker(plan);
    console.log(`\n== ${step}`);
    await actions[step](plan);
  }
  const outcome = dryRun ? 'Dry run finished, nothing was sent' : 'Finished';
  console.log(`\n${outcome}: ${steps.join(', ')} of release ${plan.release.name}.`);
}

function chooseSteps(named: string[], hasSite: boolean): Step[] {
  const unknown = named.find((name) => !Object.hasOwn(actions, name));
  if (unknown !== undefined) {
    throw new Error(`Unknown step ${JSON.stringify(unknown)}. The steps are ${STEPS.join(', ')}.`);
  }
  if (named.length === 0) return STEPS.filter((step) => hasSite || step !== 'build-site');
  return STEPS.filter((step) => named.includes(step));
}
