import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { isNodeRecent, manifest } from '../manifest.ts';
import type { PackageManager } from '../package-manager.ts';
import { readText } from '../text-file.ts';
import { report } from './report.ts';

const PATH = 'package.json';

const SCRIPTS = {
  dev: 'dgraph-edge dev',
  check: 'dgraph-edge check',
  release: 'dgraph-edge release',
  typecheck: 'tsc --noEmit',
  test: 'node --test',
};
/** Another runner would take a file named *.test.* for its own, and fail on it. */
export const TEST_FILES = { usual: 'test/gateway.test.mts', besideOwnRunner: 'test/gateway.mts' };
const NPM_PLACEHOLDER = 'echo "Error: no test specified" && exit 1';
const TOOLS = ['@cloudflare/workers-types', '@sentry/cli', 'typescript', 'wrangler'];

const strings = z.record(z.string(), z.string()).optional();
const Fields = z.object({
  name: z.string().optional(),
  scripts: strings,
  dependencies: strings,
  devDependencies: strings,
  allowScripts: z.record(z.string(), z.boolean()).optional(),
});
type Fields = z.infer<typeof Fields>;

interface Package {
  text: string;
  fields: Fields;
}

/** The name under which the project can run each of our scripts. */
export type ScriptNames = Record<keyof typeof SCRIPTS, string>;

export function readPackage(): Package {
  const text = existsSync(PATH) ? readText(PATH) : '{\n  "private": true,\n  "type": "module"\n}\n';
  try {
    const fields = JSON.parse(text);
    // Only checked: zod's copy would lose the other keys and their order.
    Fields.parse(fields);
    return { text, fields };
  } catch (error) {
    const reason = error instanceof z.ZodError ? z.prettifyError(error) : (error as Error).message;
    throw new Error(`${PATH} is not valid, so nothing was written.\n${reason}`, { cause: error });
  }
}

export function extendPackage({ text, fields }: Package, manager: PackageManager): ScriptNames {
  const before = JSON.stringify(fields);
  const names = {
    dev: addScript(fields, 'dev'),
    check: addScript(fields, 'check'),
    release: addScript(fields, 'release'),
    typecheck: addScript(fields, 'typecheck'),
    test: addScript(fields, 'test'),
  };
  const tools = isNodeRecent() ? TOOLS : [...TOOLS, 'node'];
  for (const tool of tools) addTool(fields, tool);
  if (manager.name === 'npm') allowInstallScripts(fields);

  if (JSON.stringify(fields) !== before) {
    const indent = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
    const json = `${JSON.stringify(fields, null, indent)}\n`;
    const hasCrlf = existsSync(PATH) && readFileSync(PATH).includes('\r');
    writeFileSync(PATH, hasCrlf ? json.replaceAll('\n', '\r\n') : json);
  }
  return names;
}

/** A script that does something else keeps its name, or the pipeline would run it in place of ours. */
function addScript(fields: Fields, name: keyof typeof SCRIPTS): string {
  const command = SCRIPTS[name];
  fields.scripts ??= {};
  const { scripts } = fields;
  if (scripts[name] === NPM_PLACEHOLDER) delete scripts[name];
  const chosen = (scripts[name] ?? command).includes(command) ? name : `gateway:${name}`;
  if (scripts[chosen] === undefined) {
    scripts[chosen] = chosen === 'gateway:test' ? `${command} ${TEST_FILES.besideOwnRunner}` : command;
    report('added', `script ${chosen}`);
  }
  return chosen;
}

function addTool(fields: Fields, name: string): void {
  const range = manifest.devDependencies[name];
  const present = fields.dependencies?.[name] ?? fields.devDependencies?.[name];
  if (present !== undefined) {
    if (present !== range) report('kept', `${name} ${present} (dgraph-edge is tested with ${range})`);
    return;
  }
  const entries = Object.entries({ ...fields.devDependencies, [name]: String(range) });
  fields.devDependencies = Object.fromEntries(entries.sort(([a], [b]) => a.localeCompare(b, 'en')));
  report('added', `dev dependency ${name} ${range}`);
}

/** These put their programs in place with an install script, which npm and pnpm want approved. */
export function toolsWithInstallScripts({ devDependencies }: Fields): string[] {
  return Object.keys(manifest.allowScripts).filter((name) => name !== 'node' || devDependencies?.node);
}

function allowInstallScripts(fields: Fields): void {
  const decided = Object.keys(fields.allowScripts ?? {}).map((key) => key.replace(/(?<=.)@.*/, ''));
  const names = toolsWithInstallScripts(fields).filter((name) => !decided.includes(name));
  if (names.length === 0) return;
  fields.allowScripts = { ...fields.allowScripts, ...Object.fromEntries(names.map((name) => [name, true])) };
  report('added', `allowScripts for ${names.join(', ')}`);
}
