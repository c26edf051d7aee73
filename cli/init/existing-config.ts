import { readFileSync } from 'node:fs';
import { describeOldDate } from '../wrangler-config.ts';
import { report } from './report.ts';

/**
 * Says what a wrangler configuration that we didn't write still needs. It goes by the text, whether TOML or
 * JSON, because wrangler may not be installed yet. `check` reads it properly.
 */
export function reviewConfig(path: string): void {
  const text = readFileSync(path, 'utf8').replace(/^\s*(#|\/\/).*$/gm, '');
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
