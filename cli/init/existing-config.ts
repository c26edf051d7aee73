import { readFileSync } from 'node:fs';
import { describeOldDate } from '../wrangler-config.ts';
import { report } from './report.ts';
import type { ProjectSchema } from './schema.ts';
import { tomlLines } from './toml.ts';

/**
 * Says what a wrangler configuration that we didn't write still needs. It goes by the text, whether TOML or
 * JSON, because wrangler may not be installed yet. `check` reads it properly.
 */
export function reviewConfig(path: string): void {
  const text = withoutComments(path);
  const date = /compatibility_date["']?\s*[=:]\s*["']([\d-]+)/.exec(text)?.[1];
  const oldDate = describeOldDate(date, text.match(/\w+/g) ?? []);
  const notes = [
    !text.includes('src/worker.ts') &&
      'does not run src/worker.ts: make that its "main", or mount the gateway in your Worker',
    !text.includes('ALLOW_UNGUARDED_MUTATIONS') &&
      'lets anybody write types that have no @auth rule: set ALLOW_UNGUARDED_MUTATIONS to "false" in all its vars',
    !/"env"\s*:|^\s*\[*env[.\] =]/m.test(text) &&
      'has no environments: a release goes straight to production, and .gitlab-ci.yml needs staging and production',
    !/preview_urls["']?\s*[=:]\s*false/.test(text) &&
      'can leave replaced versions public, with their old keys: set preview_urls to false',
    oldDate && `is too old: ${oldDate}`,
  ];
  for (const note of notes) if (note) report('check', `${path} ${note}`);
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
