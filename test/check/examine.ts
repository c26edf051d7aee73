// Loading it takes seconds, which would otherwise count against the first test.
import 'wrangler';
import { onTestFinished } from 'vitest';
import { readEnvironments } from '../../cli/check/environments.ts';
import { examineEnvironment } from '../../cli/check/examine.ts';
import { readDocuments } from '../../cli/check/operations/documents.ts';
import { toReport } from '../../cli/check/report.ts';
import { createProject } from '../release/project.ts';

export const LIMITER = { name: 'RATE_LIMITER', namespace_id: '1', simple: { limit: 600, period: 60 } };
/** An environment about which there is nothing to say. */
export const SOUND = { ratelimits: [LIMITER], secrets: { required: ['DGRAPH_URL'] } };
export const BASE = { name: 'app', main: 'worker.ts', compatibility_date: '2026-12-01', preview_urls: false };

/** The report on a project, as if its Worker had been loaded and had given these `options`. `files` are the app's. */
export async function examine({
  vars = {},
  config = { ...SOUND, vars },
  options = {},
  jobs = [],
  schema = 'type Fixed @generate(mutation: { add: false, update: false, delete: false }) { name: String }',
  stored = undefined,
  files = {},
  secrets = undefined,
}) {
  const [configName, configText] =
    typeof config === 'string'
      ? ['wrangler.toml', config]
      : ['wrangler.json', JSON.stringify({ ...BASE, ...config })];
  const project = createProject({ [configName]: configText, secrets: secrets ?? '', ...files });
  onTestFinished(project.remove);
  const paths = [...new Set(Object.keys(files).map((path) => project.path(path.split('/')[0])))];
  const { documents, findings } = readDocuments(paths);
  const inDgraph = stored && { origin: 'Dgraph', read: () => stored, isStored: true };
  const given = { schemas: [{ origin: 'schema', read: () => schema }, inDgraph], documents };
  const environments = await readEnvironments(project.path(configName), undefined, project.path('secrets'));
  const worker = { gateways: [options], jobs, findings: [] };
  const report = toReport([
    ...environments.flatMap((one) => examineEnvironment(one, worker, given)),
    { findings },
  ]);
  for (const found of report.findings) found.place = found.place.replace(`${project.folder}/`, '');
  return report;
}

/** The errors and warnings, as `name place`. */
export const gravest = ({ findings }) =>
  findings.filter(({ level }) => level !== 'note').map(({ name, place }) => `${name} ${place}`);
