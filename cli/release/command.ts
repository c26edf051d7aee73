import { parseArgs } from 'node:util';
import { buildSite } from './build-site.ts';
import { buildWorker } from './build-worker.ts';
import { deploy } from './deploy.ts';
import { identifyRelease } from './identity.ts';
import { type Plan, STEPS, type Step } from './plan.ts';
import { describeTarget, readProject } from './project.ts';
import type { SchemaStep } from './schema.ts';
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
  schema         Load the schema into Dgraph. --dgraph adds this step, and judges the schema before any other

Options:
  --env <name>            An environment of the wrangler configuration (default: staging). --env="" is its top
                          level, which is production. Without environments, that is the default
  --site <folder>         A static Astro site to release with the Worker
  --secrets-file <file>   Worker secrets to set with this deploy, in .env or JSON format
  --dgraph <url>          The Dgraph that is to get the schema. Beside deploy, it needs --env if there are environments
  --schema <file>         The schema to load (default: schema.graphql)
  --allow-breaking        Load it although it would make stored data unreadable, or change a key
  --dry-run               Build and check, but change nothing; needs no credentials but those that read Dgraph
  -h, --help              Show this help

Environment variables:
  SENTRY_AUTH_TOKEN, SENTRY_ORG, SENTRY_PROJECT   Needed to upload and to deploy
  CLOUDFLARE_API_TOKEN, CLOUDFLARE_ACCOUNT_ID     Needed to deploy
  PUBLIC_GATEWAY_URL, PUBLIC_SENTRY_DSN           Built into the site; needed to deploy one
  SENTRY_URL                                      A self-hosted Sentry
  SENTRY_SITE_PROJECT                             The site's project (default: SENTRY_PROJECT)
  SENTRY_RELEASE                                  The release's name (default: the commit)
  DGRAPH_USER, DGRAPH_PASSWORD, DGRAPH_NAMESPACE, DGRAPH_HEADERS   Credentials for --dgraph`;

const actions: Record<Step, (plan: Plan) => Promise<void>> = {
  'build-worker': buildWorker,
  'build-site': buildSite,
  upload,
  deploy,
};

const OPTIONS = {
  env: { type: 'string' },
  site: { type: 'string' },
  'secrets-file': { type: 'string' },
  dgraph: { type: 'string' },
  schema: { type: 'string' },
  'allow-breaking': { type: 'boolean' },
  'dry-run': { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h' },
} as const;

type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

export async function release(args: string[]): Promise<void> {
  const { values: flags, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
  if (flags.help) return console.log(HELP);

  const steps = chooseSteps(positionals, flags.site !== undefined);
  const schema = await openSchemaStep(flags, positionals.includes('schema'));
  // Alone, the step `schema` needs neither a commit nor a Worker.
  const plan = steps.length > 0 ? await planWorker(steps, flags) : undefined;
  if (plan) await releaseWorker(plan, schema);
  if (schema) {
    console.log('\n== schema');
    await schema.run().catch((cause: Error) => {
      if (!steps.includes('deploy') || flags['dry-run']) throw cause;
      throw new Error(
        `${cause.message}\nThe new Worker is deployed. Run the step schema again, or roll the Worker back.`,
      );
    });
  } else if (flags['dry-run'] && steps.includes('deploy')) {
    console.log("\nDgraph's schema is not part of this release. --dgraph <url> adds it (docs/deploying.md).");
  }
  const outcome = flags['dry-run'] ? 'Dry run finished, nothing was sent' : 'Finished';
  const done = [...steps, ...(schema ? ['schema'] : [])].join(', ');
  console.log(`\n${outcome}: ${done}${plan ? ` of release ${plan.release.name}` : ''}.`);
}

async function planWorker(steps: Step[], flags: Flags): Promise<Plan> {
  const dryRun = flags['dry-run'];
  const deploys = steps.includes('deploy');
  const plan: Plan = {
    steps,
    dryRun,
    release: identifyRelease(dryRun),
    project: await readProject(flags.env, flags.site, deploys),
    secretsFile: flags['secrets-file'],
    secrets: readSecretsToDeploy(flags['secrets-file']),
  };
  // The default is staging, and nothing says that --dgraph names its Dgraph.
  const environments = Object.keys(plan.project.raw.env ?? {});
  if (deploys && flags.dgraph !== undefined && flags.env === undefined && environments.length > 0) {
    throw new Error(
      `With --dgraph, say by --env which environment that Dgraph belongs to. There are ${environments.join(', ')}.`,
    );
  }
  checkSettings(plan);
  if (deploys) console.log(describeTarget(plan.project));
  return plan;
}

async function releaseWorker(plan: Plan, schema: SchemaStep | undefined): Promise<void> {
  const { steps } = plan;
  if (schema) console.log('\n== check of the schema');
  const schemas = schema?.textsBeside(await schema.judge());
  const firstToSend = steps.includes('deploy') && (steps.includes('upload') ? 'upload' : 'deploy');
  for (const step of steps) {
    // Loading the check takes a while, and a pipeline's builds and upload don't run it.
    if (step === firstToSend) await (await import('./check.ts')).checkWorker(plan, schemas);
    console.log(`\n== ${step}`);
    await actions[step](plan);
  }
}

async function openSchemaStep(flags: Flags, isNamed: boolean): Promise<SchemaStep | undefined> {
  const { dgraph, schema, 'allow-breaking': allowsBreaking = false, 'dry-run': dryRun } = flags;
  if (dgraph !== undefined)
    return new (await import('./schema.ts')).SchemaStep({ dgraph, schema, allowsBreaking, dryRun });
  const stray =
    (isNamed && 'The step schema') ||
    (schema !== undefined && '--schema') ||
    (allowsBreaking && '--allow-breaking');
  if (stray) throw new Error(`${stray} needs --dgraph <url>, the Dgraph that is to get the schema.`);
  return undefined;
}

/** Those of the Worker and the site. */
function chooseSteps(named: string[], hasSite: boolean): Step[] {
  const known = [...STEPS, 'schema'];
  const unknown = named.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new Error(`Unknown step ${JSON.stringify(unknown)}. The steps are ${known.join(', ')}.`);
  }
  if (named.length === 0) return STEPS.filter((step) => hasSite || step !== 'build-site');
  return STEPS.filter((step) => named.includes(step));
}
