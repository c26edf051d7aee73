import { parseArgs } from 'node:util';
import { ignoreLocalFiles, writeTemplates } from './files.ts';
import { extendPackage, readPackage } from './package-json.ts';

const HELP = `Usage: dgraph-edge init

Sets up the current folder as a gateway. Nothing that exists is overwritten, so it is safe to repeat.

  src/worker.ts    The Worker
  wrangler.toml    Its configuration, with staging and production
  tsconfig.json    For type checks
  .gitlab-ci.yml   A pipeline that checks, builds, releases and deploys
  package.json     Gains the scripts dev, release and typecheck, and the tools that they need
  .gitignore       Gains local secrets and build output

Options:
  -h, --help       Show this help`;

export async function init(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { help: { type: 'boolean', short: 'h' } } });
  if (values.help) return console.log(HELP);

  const project = readPackage();
  const scripts = extendPackage(project);
  writeTemplates(project.fields.name, scripts);
  ignoreLocalFiles();

  const { dependencies, devDependencies } = project.fields;
  const isInstalled = dependencies?.['dgraph-edge'] ?? devDependencies?.['dgraph-edge'];
  console.log(`
Next:
  npm install${isInstalled ? '' : " <dgraph-edge's tarball or git URL>"}
  npm run ${scripts.dev}
  npm run ${scripts.release} -- --dry-run`);
}
