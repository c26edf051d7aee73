import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { PackageManager } from '../package-manager.ts';
import { findWranglerConfig } from '../wrangler-config.ts';
import { mainOf, reviewConfig, reviewSchemaSettings, stagesOf, WORKER } from './existing-config.ts';
import type { ScriptNames } from './package-json.ts';
import { describeInclusion, PIPELINE, pipelineValues } from './pipeline.ts';
import { report } from './report.ts';
import type { ProjectSchema } from './schema.ts';
import { tomlLines } from './toml.ts';

const IGNORED = ['node_modules/', '.wrangler/', '.dev.vars*', '.env'];

// Cloudflare allows 63 characters, and a release appends up to "-site-production".
const MAX_NAME_LENGTH = 47;

export function writeTemplates(
  packageName: string | undefined,
  scripts: ScriptNames,
  manager: PackageManager,
  schema: ProjectSchema | undefined,
): void {
  const name = workerName(packageName ?? basename(process.cwd()));
  // Beside a wrangler.json, a new wrangler.toml would be ignored.
  const existing = findWranglerConfig('.');
  const values = {
    ...scripts,
    ...pipelineValues(
      manager,
      existing ? stagesOf(existing) : { hasStaging: true, production: 'production' },
    ),
    ...schemaValues(schema),
    manager: manager.name,
    exec: manager.exec,
    name,
    stagingNamespace: rateLimitNamespace(`${name}-staging`),
    productionNamespace: rateLimitNamespace(`${name}-production`),
  };
  const config = basename(existing ?? 'wrangler.toml');
  const needsWorker = !existing || (mainOf(existing) ?? WORKER) === WORKER;
  const templates = {
    ...(needsWorker && { [WORKER]: 'worker.ts' }),
    [config]: 'wrangler.toml',
    'tsconfig.json': 'tsconfig.json',
    [PIPELINE]: 'gitlab-ci.yml',
  };

  for (const [path, template] of Object.entries(templates)) createFile(path, render(template, values));
  const inclusion = describeInclusion(manager);
  if (inclusion) report('check', inclusion);
  if (existing) {
    reviewConfig(config);
    if (schema) reviewSchemaSettings(config, schema);
    return;
  }
  const names = Object.keys(schema?.vars ?? {});
  if (names.length > 0) report('added', `${names.join(', ')} to wrangler.toml, from ${schema?.path}`);
  report(
    'closed',
    'anonymous writes to types without an @auth rule (ALLOW_UNGUARDED_MUTATIONS in wrangler.toml)',
  );
}

/** Keeps a file that is there. */
export function createFile(path: string, text: string): void {
  const isNew = !lstatSync(path, { throwIfNoEntry: false });
  if (isNew) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text, { flag: 'wx' });
  }
  report(isNew ? 'created' : 'kept', path);
}

function schemaValues(schema: ProjectSchema | undefined) {
  const lines = tomlLines(schema?.vars ?? {});
  return {
    schemaVars: lines.length > 0 ? ['', `# These follow from ${schema?.path}.`, ...lines].join('\n') : '',
    schemaSecrets: schema?.secret ? ', "JWT_SECRET"' : '',
  };
}

export function ignoreLocalFiles(): void {
  const text = existsSync('.gitignore') ? readFileSync('.gitignore', 'utf8') : '';
  const bare = (pattern: string) => pattern.trim().replace(/^\/|\/$/g, '');
  const present = text.split('\n').map(bare);
  const missing = IGNORED.filter((pattern) => !present.includes(bare(pattern)));
  if (missing.length === 0) return;
  appendFileSync('.gitignore', `${text === '' || text.endsWith('\n') ? '' : '\n'}${missing.join('\n')}\n`);
  report('added', `${missing.join(', ')} to .gitignore`);
}

export function render(template: string, values: Record<string, string>): string {
  const text = readFileSync(new URL(`templates/${template}.template`, import.meta.url), 'utf8');
  return text
    .replace(/{{#(\w+)}}\n(.*?){{\/\1}}\n/gs, (_, key, section) => (values[key] ? section : ''))
    .replace(/{{(\w+)}}/g, (placeholder, key) => values[key] ?? placeholder);
}

function workerName(projectName: string): string {
  const words = projectName.toLowerCase().match(/[a-z\d]+/g) ?? ['gateway'];
  return words.join('-').slice(0, MAX_NAME_LENGTH).replace(/-$/, '');
}

/** Derived from the name, so that two projects in one account do not share their counters. */
function rateLimitNamespace(worker: string): string {
  return String(1 + createHash('sha256').update(worker).digest().readUIntBE(0, 3));
}
