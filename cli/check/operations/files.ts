import { globSync, readdirSync, statSync } from 'node:fs';
import { extname, join } from 'node:path';

const GRAPHQL = ['.graphql', '.gql'];
const CODE = ['.js', '.jsx', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts', '.vue', '.svelte', '.astro'];
const NOT_SOURCE = /^(\..*|node_modules|dist|build|coverage)$/;

export interface OperationFile {
  path: string;
  kind: 'graphql' | 'code' | 'manifest';
}

/** Each path is a file, a folder or a pattern. A manifest must be named, since a folder holds other JSON too. */
export function findOperationFiles(path: string): OperationFile[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory()) return inFolder(path);
  if (stats) return [{ path, kind: /\.json$/i.test(path) ? 'manifest' : (kindOf(path) ?? 'graphql') }];
  const matches = globSync(path, { exclude: ['**/node_modules/**'] });
  if (matches.length === 0) throw new Error(`${path} does not exist.`);
  return matches.sort().flatMap(findOperationFiles);
}

function inFolder(folder: string): OperationFile[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return NOT_SOURCE.test(entry.name) ? [] : inFolder(path);
    const kind = kindOf(path);
    return kind ? [{ path, kind }] : [];
  });
}

function kindOf(path: string): OperationFile['kind'] | undefined {
  const extension = extname(path).toLowerCase();
  return GRAPHQL.includes(extension) ? 'graphql' : CODE.includes(extension) ? 'code' : undefined;
}
