import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const USES_BUNDLES = /\b(startGateway|useStack|freshStack)\b|inject\('bundles'\)/;
const USES_DGRAPH = /\brealDgraphUrl\b|inject\('dgraphUrl'\)/;
// These define those names, beside others that need nothing.
const DEFINITIONS = ['gateway.ts', 'stack.ts', 'needs.ts'].map((name) => join(import.meta.dirname, name));

/** What these test files, and the files of test/ that they import, ask of the global setup. */
export function needsOf(testFiles) {
  const needs = { bundles: false, dgraph: false };
  const files = new Set(testFiles);
  for (const file of files) {
    if (DEFINITIONS.includes(file)) continue;
    const code = readFileSync(file, 'utf8');
    needs.bundles ||= USES_BUNDLES.test(code);
    needs.dgraph ||= USES_DGRAPH.test(code);
    for (const [, path] of code.matchAll(/(?:from |import[ (])'(\.\.?\/[^']+\.ts)'/g)) {
      const imported = join(dirname(file), path);
      if (imported.startsWith(dirname(import.meta.dirname)) && existsSync(imported)) files.add(imported);
    }
  }
  return needs;
}
