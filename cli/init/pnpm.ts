import { appendFileSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { findUpwards } from '../package-manager.ts';
import { report } from './report.ts';

const SETTINGS_FILE = 'pnpm-workspace.yaml';
const APPROVALS = /\b(allowBuilds|onlyBuiltDependencies|neverBuiltDependencies|dangerouslyAllowAllBuilds)\b/;

/** pnpm runs no install script until it is approved. A list that the project already keeps is left to it. */
export function approveBuilds(names: string[]): void {
  const existing = findUpwards([SETTINGS_FILE]);
  const path = existing ? relative('.', existing) : SETTINGS_FILE;
  const text = existing ? readFileSync(existing, 'utf8') : '';
  const isOursToAdd = path === SETTINGS_FILE && !APPROVALS.test(text + readFileSync('package.json', 'utf8'));
  if (isOursToAdd) {
    const entries = names.map((name) => `  '${name}': true\n`).join('');
    appendFileSync(path, `${text === '' || text.endsWith('\n') ? '' : '\n'}allowBuilds:\n${entries}`);
    report('added', `allowBuilds for ${names.join(', ')} to ${path}`);
    return;
  }
  const listed: string[] = text.match(/[\w@/-]+/g) ?? [];
  const missing = names.filter((name) => !listed.includes(name));
  if (missing.length === 0) return;
  report('check', `after installing, run "pnpm approve-builds" and choose ${missing.join(', ')}`);
}
