import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, posix, relative, sep } from 'node:path';
import type { Unstable_Config as WranglerConfig } from 'wrangler';

type Rules = WranglerConfig['rules'];

interface Module {
  type: Rules[number]['type'];
  path: string;
  contents: string | Uint8Array;
}

/** A built Worker, in memory. */
export interface Bundle {
  entry: string;
  modules: Module[];
}

/** What wrangler assumes where the configuration has no rule. */
const DEFAULT_RULES: Rules = [
  { type: 'ESModule', globs: ['**/*.js', '**/*.mjs'] },
  { type: 'Text', globs: ['**/*.txt', '**/*.html', '**/*.sql'] },
  { type: 'Data', globs: ['**/*.bin'] },
  { type: 'CompiledWasm', globs: ['**/*.wasm'] },
];

/** Reads the script that wrangler wrote, and the modules beside it, such as a schema imported as text. */
export function readBundle(entryPath: string, rules: Rules): Bundle {
  const folder = dirname(entryPath);
  const entry = basename(entryPath);
  const modules = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((file) => file.isFile() && !file.name.endsWith('.map'))
    .map(({ parentPath, name }): Module => {
      const path = relative(folder, join(parentPath, name)).replaceAll(sep, '/');
      const type = path === entry ? 'ESModule' : typeOf(path, [...rules, ...DEFAULT_RULES]);
      const bytes = readFileSync(join(folder, path));
      return { type, path, contents: type === 'Data' || type === 'CompiledWasm' ? bytes : bytes.toString() };
    });
  return { entry, modules };
}

/** wrangler flattens the path of an imported file and puts a hash before its name, so only the name's end tells. */
function typeOf(path: string, rules: Rules): Module['type'] {
  const matches = (glob: string) => posix.matchesGlob(posix.basename(path), `*${posix.basename(glob)}`);
  return rules.find(({ globs }) => globs.some(matches))?.type ?? 'Data';
}
