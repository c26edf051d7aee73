import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { createProject, repository, run } from '../release/project.ts';

export async function succeed(program, args, options) {
  const { code, output } = await run(program, args, options);
  expect(code, output).toBe(0);
  return output;
}

/** Packs a copy of the repository into `folder`, since packing rewrites lib/. Gives the tarball's path. */
export async function pack(folder) {
  const source = createProject();
  try {
    source.copy(
      ...readdirSync(repository).filter(
        (name) => !/^(\.|(node_modules|lib|test|bench|examples)$)/.test(name),
      ),
    );
    source.linkTools();
    await succeed('npm', ['pack', '--pack-destination', folder], { cwd: source.folder });
  } finally {
    source.remove();
  }
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}
