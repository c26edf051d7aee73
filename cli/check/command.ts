import { parseArgs } from 'node:util';
import { readText } from '../text-file.ts';
import { requireWranglerConfig } from '../wrangler-config.ts';
import { dgraphSettings, examineDgraph } from './dgraph.ts';
import { readEnvironments } from './environments.ts';
import { examineEnvironment } from './examine.ts';
import { FINDING_NAMES, type Finding } from './finding.ts';
import { readDocuments } from './operations/documents.ts';
import { hasPassed, type Report, toReport } from './report.ts';
import { examineProjectSchema } from './schema-change.ts';
import { formatReport } from './terminal.ts';
import { buildAndLoad } from './worker.ts';

const HELP = `Usage: dgraph-edge check [path...] [options]

Shows what would happen if you deployed this Worker: whether it loads, which settings are wrong, what an
anonymous caller and a signed-in stranger can do, and which operations would be refused. It builds the
Worker as a release would, and deploys nothing.

Each path holds operations of your app: a .graphql file, code with operations in it, a folder of those, or a manifest.

Options:
  --schema <file>          The schema that you load into Dgraph (default: that of --dgraph, of createGateway's
                           schema option, or schema.graphql)
  --dgraph <url>           Also examine the Dgraph at this address, and what your schema would do to its data.
                           Without it, no address is contacted
  --env <name>             One environment of the wrangler configuration (default: each)
  --secrets-file <file>    The values of the Worker's secrets, in .env or JSON format
  --ignore <name[:place]>  Leave out a finding that you accept; may be repeated
  --strict                 Exit with 1 for warnings too, and not only for errors
  --json                   Print the report as JSON
  -h, --help               Show this help

Environment variables:
  DGRAPH_USER, DGRAPH_PASSWORD, DGRAPH_NAMESPACE, DGRAPH_HEADERS   Credentials for --dgraph`;

const OPTIONS = {
  schema: { type: 'string' },
  dgraph: { type: 'string' },
  env: { type: 'string' },
  'secrets-file': { type: 'string' },
  ignore: { type: 'string', multiple: true },
  strict: { type: 'boolean' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

type Flags = ReturnType<typeof parseArgs<{ options: typeof OPTIONS }>>['values'];

export async function check(args: string[]): Promise<void> {
  const { values: flags, positionals } = parseArgs({ args, allowPositionals: true, options: OPTIONS });
  if (flags.help) return console.log(HELP);

  const isIgnored = ignoring(flags.ignore ?? []);
  const whole = await examineProject(positionals, flags);
  const report = { ...whole, findings: whole.findings.filter((found) => !isIgnored(found)) };
  console.log(flags.json ? JSON.stringify(report, null, 2) : formatReport(report));
  if (!hasPassed(report, flags.strict)) process.exitCode = 1;
}

async function examineProject(paths: string[], flags: Flags): Promise<Report> {
  const configPath = requireWranglerConfig();
  // Whatever is wrong with the command itself shows before anything slow starts.
  const sdl = flags.schema === undefined ? undefined : readText(flags.schema);
  const upstream = flags.dgraph === undefined ? undefined : dgraphSettings(flags.dgraph, process.env);
  const { documents, findings } = readDocuments(paths);
  const environments = await readEnvironments(configPath, flags.env, flags['secrets-file']);

  const dgraph = upstream && (await examineDgraph(upstream, sdl));
  const file = sdl === undefined ? undefined : { path: String(flags.schema), text: sdl };
  const change = await examineProjectSchema(dgraph?.destination, file);
  const inFile = file && { origin: file.path, read: () => file.text, isValidated: change.isValidated };
  const given = { schemas: [inFile, dgraph?.text], documents };
  const sections = (await buildAndLoad(environments)).flatMap(({ environment, worker }) =>
    examineEnvironment(environment, worker, given),
  );
  return toReport([
    ...sections,
    { findings: [...findings, ...(dgraph?.findings ?? []), ...change.findings] },
  ]);
}

function ignoring(entries: string[]): (found: Finding) => boolean {
  const unknown = entries.find((entry) => !FINDING_NAMES.some((name) => name === entry.split(':')[0]));
  if (unknown !== undefined)
    throw new Error(`--ignore ${JSON.stringify(unknown)} names no finding. See docs/check.md.`);
  return ({ name, place }) => entries.includes(name) || entries.includes(`${name}:${place}`);
}
