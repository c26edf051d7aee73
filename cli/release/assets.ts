import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative, resolve, sep } from 'node:path';
import ignore from 'ignore';
import { listFiles, RELEASE_FOLDER } from './artifacts.ts';

const IGNORE_FILE = '.assetsignore';
/** wrangler reads these, whatever is ignored. */
const INSTRUCTIONS = [IGNORE_FILE, '_headers', '_redirects'];
/** They hold bundles and source maps, and lie among the assets if those are the whole project. */
const BUILD_FOLDERS = [RELEASE_FOLDER, '.wrangler'];
const PRIVATE = /^(\.git\/|\.dev\.vars|\.env($|\.))/;

/** Keeps a Worker's assets as they are now, since another environment's build may replace them. */
export function keepAssets(from: string, to: string, main: string): void {
  const ignoreFile = join(from, IGNORE_FILE);
  const ignored = ignore().add(existsSync(ignoreFile) ? readFileSync(ignoreFile, 'utf8') : '');
  const nameOf = (path: string) => relative(from, path).replaceAll(sep, '/');
  const isKept = (path: string) => {
    const name = nameOf(path);
    if (INSTRUCTIONS.includes(name)) return true;
    if (BUILD_FOLDERS.some((folder) => resolve(folder) === path)) return false;
    return !ignored.ignores(statSync(path).isDirectory() ? `${name}/` : name);
  };
  copyFolder(from, to, isKept);

  const exposed = listFiles(to).filter((name) => PRIVATE.test(name) || name === nameOf(main));
  const shown = new Set(exposed.map((name) => (name.startsWith('.git/') ? '.git' : name)));
  if (shown.size > 0)
    console.warn(
      `The assets include ${[...shown].join(', ')}, which anybody could download. List them in ${IGNORE_FILE}.`,
    );
}

/** `cpSync` refuses to copy a folder into itself, whatever it is to leave out. */
function copyFolder(from: string, to: string, isKept: (path: string) => boolean): void {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from).filter((each) => isKept(join(from, each))))
    cpSync(join(from, name), join(to, name), { recursive: true, dereference: true, filter: isKept });
}
