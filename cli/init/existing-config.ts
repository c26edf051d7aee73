import { existsSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { describeOldDate } from '../wrangler-config.ts';
import type { Stages } from './pipeline.ts';
import { report } from './report.ts';
import type { ProjectSchema } from './schema.ts';
import { tomlLines } from './toml.ts';

// All this goes by the text, whether TOML or JSON, because wrangler may not be installed yet. `check` reads it properly.

export const WORKER = 'src/worker.ts';
const MOUNTING = `import { createGateway } from 'dgraph-edge';
app.route('/db', createGateway());`;

export function mainOf(path: string): string | undefined {
  const main = /\bmain["']?\s*[=:]\s*["']([^"']+)/.exec(withoutComments(path))?.[1];
  return main && posix.normalize(main);
}

export function stagesOf(path: string): Stages {
  const text = withoutComments(path);
  const named = (name: string) =>
    new RegExp(`\\benv\\.(${name})\\b|\\b(${name})"?\\s*[=:]\\s*\\{`).exec(text);
  const production = named('production') ?? named('prod[\\w-]*');
  return { hasStaging: named('staging') !== null, production: production?.[1] ?? production?.[2] ?? '' };
}

/** Says what a wrangler configuration that we didn't write still needs. */
export function reviewConfig(path: string): void {
  const text = withoutComments(path);
  const date = /compatibility_date["']?\s*[=:]\s*["']([\d-]+)/.exec(text)?.[1];
  const oldDate = describeOldDate(date, text.match(/\w+/g) ?? []);
  const { hasStaging, production } = stagesOf(path);
  const notes = [
    describeMain(mainOf(path)),
    !text.includes('ALLOW_UNGUARDED_MUTATIONS') &&
      'lets anybody write types that have no @auth rule: set ALLOW_UNGUARDED_MUTATIONS to "false" in all its vars',
    !production &&
      !hasStaging &&
      'has no staging: a release goes straight to production, which is its top level',
    !production &&
      hasStaging &&
      'has no environment for production, so the pipeline deploys its top level as that',
    !/preview_urls["']?\s*[=:]\s*false/.test(text) &&
      'can leave replaced versions public, with their old keys: set preview_urls to false',
    oldDate && `is too old: ${oldDate}`,
  ];
  for (const note of notes) if (note) report('check', `${path} ${note}`);
}

function describeMain(main: string | undefined): string | undefined {
  if (main === undefined) return `runs no Worker: make ${WORKER} its "main"`;
  if (existsSync(main) ? readFileSync(main, 'utf8').includes('dgraph-edge') : main === WORKER)
    return undefined;
  return `runs ${main}. Mount the gateway in its Hono app, before any cors(), and give dev --base-path /db:\n${MOUNTING}`;
}

/** Where the Worker mounts the gateway, or else where we advise it to. */
export function basePathOf(path: string): string | undefined {
  const main = mainOf(path) ?? WORKER;
  const code = existsSync(main) ? readFileSync(main, 'utf8') : '';
  if (!/gateway/i.test(code)) return '/db';
  return /\.route\(\s*["'`](\/[\w/-]+)["'`],\s*\w*gateway/i.exec(code)?.[1];
}

/** Prints the schema's settings that the configuration lacks, ready to paste. */
export function reviewSchemaSettings(path: string, schema: ProjectSchema): void {
  const text = withoutComments(path);
  const missing = tomlLines(schema.vars).filter((line) => !text.includes(line.slice(0, line.indexOf(' '))));
  const lines = path.endsWith('.toml')
    ? missing
    : missing.map((line) => line.replace(/^(\w+) = (.*)/, '"$1": $2,'));
  if (lines.length > 0) {
    const heading = `${path} lacks these settings, which follow from ${schema.path}. Put them in all its vars:`;
    report('check', [heading, ...lines].join('\n'));
  }
  if (schema.secret && !text.includes('JWT_SECRET')) {
    report('check', `${path} should list JWT_SECRET in each environment's secrets.required`);
  }
}

export function closesUnguardedWrites(path: string): boolean {
  return /ALLOW_UNGUARDED_MUTATIONS["']?\s*[=:]\s*["']?(false|0|no|off)\b/i.test(withoutComments(path));
}

function withoutComments(path: string): string {
  return readFileSync(path, 'utf8').replace(/^\s*(#|\/\/).*$/gm, '');
}
