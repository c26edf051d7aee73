import { createRequire } from 'node:module';

interface Manifest {
  version: string;
  engines: { node: string };
  devDependencies: Record<string, string>;
  peerDependencies: Record<string, string>;
  allowScripts: Record<string, boolean>;
}

/** Our own package.json, found by name because the compiled CLI lies one folder deeper than its source. */
export const manifest: Manifest = createRequire(import.meta.url)('dgraph-edge/package.json');

export const minimumNode = manifest.engines.node.replace('>=', '');

export function isNodeRecent(): boolean {
  return process.versions.node.localeCompare(minimumNode, 'en', { numeric: true }) >= 0;
}
