import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, lstatSync, readFileSync } from 'node:fs';
import { report } from './report.ts';

const PATH = '.dev.vars';

/** Puts the schema's shared secret where `dev` finds it, provided that git will never see it there. */
export function keepSecretLocally(secret: string): void {
  const found = lstatSync(PATH, { throwIfNoEntry: false });
  const text = found?.isFile() ? readFileSync(PATH, 'utf8') : '';
  if (/^\s*(export\s+)?JWT_SECRET\s*=/m.test(text)) {
    report('kept', `JWT_SECRET in ${PATH}`);
    return;
  }

  // In these quotes, nothing is an escape, apart from a backslash before the closing one.
  const quote = ["'", '`'].find((mark) => !secret.includes(mark));
  const obstacle = [
    found && (!found.isFile() || text.includes('\0')) && `${PATH} is not a plain file in UTF-8`,
    !found && existsSync('.env') && `a new ${PATH} would hide your .env from wrangler`,
    isSeenByGit() && `git does not ignore ${PATH}`,
    (!quote || /\p{Cc}|\\$/u.test(secret)) && `it has characters that ${PATH} can't hold`,
  ].find(Boolean);
  if (obstacle) {
    report('check', `set JWT_SECRET to the schema's secret for dev. It was not written, because ${obstacle}`);
    return;
  }
  const line = `JWT_SECRET=${quote}${secret}${quote}\n`;
  appendFileSync(PATH, text === '' || text.endsWith('\n') ? line : `\n${line}`, { mode: 0o600 });
  report('added', `JWT_SECRET to ${PATH}, which git ignores. Give each deploy that secret too`);
}

/** The status is 1 for a file that is tracked or not ignored, and another outside a repository. */
function isSeenByGit(): boolean {
  const { status } = spawnSync('git', ['check-ignore', '--quiet', PATH]);
  if (status === 0 || status === 1) return status === 1;
  return /^!.*\.dev\.vars\*?\s*$/m.test(readFileSync('.gitignore', 'utf8'));
}
