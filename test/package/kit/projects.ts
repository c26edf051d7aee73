// Projects that have the packed package, and this repository's copies of everything else.
import { mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { createProject, repository, run } from '../../release/project.ts';
import { pack, succeed } from '../pack.ts';

/** Gives the function that makes one. Projects are removed when the file's tests end. */
export function usePackedProjects() {
  const shelf = createProject();
  const made = [shelf];
  beforeAll(async () => {
    const cwd = shelf.path('node_modules/dgraph-edge');
    mkdirSync(cwd, { recursive: true });
    await succeed('tar', ['-xzf', await pack(shelf.folder), '--strip-components=1'], { cwd });
    for (const name of readdirSync(join(repository, 'node_modules')).filter((each) => !each.startsWith('.')))
      symlinkSync(join(repository, 'node_modules', name), shelf.path('node_modules', name));
  });
  afterAll(() => {
    for (const project of made) project.remove();
  });

  return (files) => {
    const project = createProject(files);
    made.push(project);
    symlinkSync(shelf.path('node_modules'), project.path('node_modules'));
    const temporary = join(project.scratch, 'tmp');
    mkdirSync(temporary);
    const options = (variables) => ({
      cwd: project.folder,
      env: { ...project.isolated, TMPDIR: temporary, DGRAPH_BIN: process.env.DGRAPH_BIN, ...variables },
    });
    const node = (args, variables) => run(process.execPath, args, options(variables));
    return {
      ...project,
      options,
      node,
      read: (path) => readFileSync(project.path(path), 'utf8'),
      init: () => succeed(process.execPath, ['node_modules/dgraph-edge/lib/cli/main.js', 'init'], options()),
      /** Runs these lines with `startGateway` in scope. */
      script: (lines, variables) => node(scriptArguments(lines), variables),
      /** The programs and the temporary files that tests have here. */
      traces: () => [...programsIn(project.scratch), ...readdirSync(temporary).filter(isOurs)],
    };
  };
}

export const scriptArguments = (lines) => [
  '--input-type=module',
  `--eval=import { startGateway } from 'dgraph-edge/testing';\n${lines}`,
];

export function expectSuccess({ code, output }) {
  expect(code, output).toBe(0);
  return output;
}

const isOurs = (name) => /^(dgraph|miniflare|assets)/.test(name);

/** By their working folder, which only Linux tells. */
function programsIn(folder) {
  const ids = process.platform === 'linux' ? readdirSync('/proc').filter(Number) : [];
  return ids.flatMap((id) => {
    try {
      return readlinkSync(`/proc/${id}/cwd`).startsWith(folder) ? readlinkSync(`/proc/${id}/exe`) : [];
    } catch {
      return [];
    }
  });
}
