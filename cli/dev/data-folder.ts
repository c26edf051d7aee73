import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Keeps the folder out of git, and shows that the data in it is ours to change. */
const MARK = '# Data of dgraph-edge dev. Delete this folder to start again.\n*\n';

export interface DataFolder {
  /** Where Dgraph keeps its files. */
  cluster: string;
  /** Whether it still needs its seed. */
  isNew: boolean;
  markSeeded(): void;
}

export function openDataFolder(path: string): DataFolder {
  const [mark, seeded, cluster] = [join(path, '.gitignore'), join(path, 'seeded'), join(path, 'dgraph')];
  const found = statSync(path, { throwIfNoEntry: false });
  const isOurs = existsSync(mark) && readFileSync(mark, 'utf8') === MARK;
  if (found && !isOurs && (!found.isDirectory() || readdirSync(path).length > 0)) {
    throw new Error(`--data names ${path}, which holds something else. Name a new or empty folder.`);
  }
  mkdirSync(path, { recursive: true });
  writeFileSync(mark, MARK);

  const isNew = !existsSync(seeded);
  // A first run that failed or was stopped may have left half a seed.
  if (isNew) rmSync(cluster, { recursive: true, force: true });
  return { cluster, isNew, markSeeded: () => writeFileSync(seeded, '') };
}
