import { spawnSync } from 'node:child_process';

export interface Release {
  name: string;
  commit?: { seconds: number };
}

// Sentry's rules for a version, and no leading dash, which sentry-cli would read as an option.
const VALID_NAME = /^(?!-|\s|\.\.?$|latest$)[^/\\\p{Cc}]{1,200}(?<!\s)$/iu;

export function identifyRelease(dryRun: boolean): Release {
  const [sha, seconds] = git('log', '-1', '--no-show-signature', '--format=%H %ct')?.split(' ') ?? [];
  const commit = sha ? { seconds: Number(seconds) } : undefined;

  const chosen = process.env.SENTRY_RELEASE;
  if (chosen) {
    if (VALID_NAME.test(chosen)) return { name: chosen, commit };
    throw new Error(
      `SENTRY_RELEASE is ${JSON.stringify(chosen)}, which Sentry refuses. Use up to 200 characters, ` +
        'with no slash, control character, leading dash or outer space, other than ".", ".." and "latest".',
    );
  }

  if (!sha) {
    const problem =
      'A release is named after its commit, and git finds none here. Commit, or set SENTRY_RELEASE.';
    if (!dryRun) throw new Error(problem);
    console.warn(problem);
    return { name: 'uncommitted' };
  }
  if (!git('status', '--porcelain', '--untracked-files=no')) return { name: sha, commit };
  console.warn('Tracked files differ from the commit, so the name of the release ends in "-dirty".');
  return { name: `${sha}-dirty`, commit };
}

function git(...args: string[]): string | undefined {
  const { status, stdout } = spawnSync('git', args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}
