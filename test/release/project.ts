import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { QUICK_TOOLS } from '../support/build.ts';

export const repository = fileURLToPath(new URL('../..', import.meta.url));

/** Never rejects: tests look at the exit code. */
export function run(program, args, options) {
  return new Promise((resolve) => {
    execFile(program, args, options, (error, stdout, stderr) =>
      resolve({
        code: error ? error.code : 0,
        stdout,
        stderr,
        output: stripVTControlCharacters(stdout + stderr),
      }),
    );
  });
}

/** A folder to run commands in, with none of the developer's own credentials or settings. */
export function createProject(files = {}) {
  const scratch = mkdtempSync(join(tmpdir(), 'dgraph-edge-test-'));
  const folder = join(scratch, 'My Project');
  mkdirSync(folder);
  const isolated = { PATH: process.env.PATH, HOME: scratch, ...QUICK_TOOLS };

  const project = {
    scratch,
    folder,
    isolated,
    path: (...parts) => join(folder, ...parts),
    write(contents) {
      for (const [path, text] of Object.entries(contents)) {
        mkdirSync(dirname(project.path(path)), { recursive: true });
        writeFileSync(project.path(path), text);
      }
    },
    copy(...paths) {
      const filter = (path) => !/\/(node_modules|dist|\.astro)$/.test(path);
      for (const path of paths)
        cpSync(join(repository, path), project.path(path), { recursive: true, filter });
    },
    linkTools: (where = '.') =>
      symlinkSync(join(repository, 'node_modules'), project.path(where, 'node_modules')),
    discard(...paths) {
      for (const path of paths) rmSync(project.path(path), { recursive: true, force: true });
    },
    git: (...args) =>
      execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], {
        cwd: folder,
        env: isolated,
        encoding: 'utf8',
        stdio: 'pipe',
      }).trim(),
    commit(message) {
      project.git('init', '--initial-branch=main');
      project.write({ '.git/info/exclude': 'node_modules\n.wrangler\n.astro\n' });
      project.git('add', '.');
      project.git('commit', '--allow-empty', '-m', message);
      return project.git('rev-parse', 'HEAD');
    },
    cli: (args, variables) =>
      run(process.execPath, [join(repository, 'cli/main.ts'), ...args], {
        cwd: folder,
        env: { ...isolated, ...variables },
      }),
    remove: () => rmSync(scratch, { recursive: true, force: true }),
  };
  project.write(files);
  return project;
}
