import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';

/** The program that the environment variable `setting` names, else the first of `names` on PATH. */
export function findExecutable(setting: string, names: string[]): string | undefined {
  const chosen = process.env[setting];
  if (!chosen) return searchPath(names);
  const found = isExecutable(chosen) ? resolve(chosen) : searchPath([chosen]);
  if (!found) throw new Error(`${setting} is "${chosen}", but no executable file is there.`);
  return found;
}

function searchPath(names: string[]): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const suffix = process.platform === 'win32' ? '.exe' : '';
  return names.flatMap((name) => folders.map((folder) => join(folder, name + suffix))).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
