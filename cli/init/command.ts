import './older-node.ts';
import { parseArgs } from 'node:util';
import { findPackageManager } from '../package-manager.ts';
import { findSchemaFile } from '../schema-file.ts';
import { requireWranglerConfig } from '../wrangler-config.ts';
import { closesUnguardedWrites } from './existing-config.ts';
import { ignoreLocalFiles, writeTemplates } from './files.ts';
import { writeFirstTest } from './first-test.ts';
import { keepSecretLocally } from './local-secret.ts';
import { extendPackage, readPackage, toolsWithInstallScripts } from './package-json.ts';
import { approveBuilds } from './pnpm.ts';
import { report } from './report.ts';
import { readProjectSchema } from './schema.ts';

const HELP = `Usage: dgraph-edge init

Sets up the current folder as a gateway. Nothing that exists is overwritten, so it is safe to repeat.

  src/worker.ts    The Worker, unless you have one. It then prints the lines that mount the gateway
  wrangler.toml    Its configuration, with staging and production, and unguarded writes closed
  test/            A first test of what protects your schema's data
  tsconfig.json    For type checks
  .gitlab-ci.yml   A pipeline that checks, tests, builds, releases and deploys
  package.json     Gains the scripts dev, check, release, typecheck and test, and the tools that they need
  .gitignore       Gains local secrets and build output

If schema.graphql is there, wrangler.toml gets the settings that follow from it: the token's header, key, audience
and algorithm, and the headers that resolvers need. A shared secret goes into .dev.vars, which git ignores.

With pnpm, pnpm-workspace.yaml approves the install scripts of those tools.

Options:
  -h, --help       Show this help`;

export async function init(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { help: { type: 'boolean', short: 'h' } } });
  if (values.help) return console.log(HELP);

  const project = readPackage();
  const schemaPath = findSchemaFile();
  const schema = schemaPath ? readProjectSchema(schemaPath) : undefined;
  const manager = findPackageManager();
  const scripts = extendPackage(project, manager);
  if (manager.name === 'pnpm') approveBuilds(toolsWithInstallScripts(project.fields));
  writeTemplates(project.fields.name, scripts, manager, schema);
  const config = requireWranglerConfig();
  writeFirstTest(scripts.test, config, schema);
  ignoreLocalFiles();
  if (schema?.secret) keepSecretLocally(schema.secret);
  for (const note of schema?.notes ?? []) report('check', note);
  if (schema?.closedWrites && closesUnguardedWrites(config)) console.log(`\n${schema.closedWrites}`);

  const { dependencies, devDependencies } = project.fields;
  const isInstalled = dependencies?.['dgraph-edge'] ?? devDependencies?.['dgraph-edge'];
  console.log(`
Next:
  ${isInstalled ? `${manager.name} install` : `${manager.add} <dgraph-edge's tarball or git URL>`}
  ${manager.name} run ${scripts.dev}${schema?.vars.DGRAPH_AUTH_HEADER ? ' -- --local-tokens' : ''}
  ${manager.name} run ${scripts.test}
  ${manager.name} run ${scripts.check}
  ${manager.name} run ${scripts.release} -- --dry-run

The docs are in node_modules/dgraph-edge/docs. Begin with getting-started.md.`);
}
