import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { describeEncoding } from '../../text-file.ts';
import type { Bundle } from './bundle.ts';

/** esbuild and the runtime read every file as UTF-8, and put this for what isn't. */
const REPLACEMENT = '\uFFFD';
const DATA_FILE = /\.json$/i;

interface Built {
  /** The bundle, as it lies in `folder`. */
  bundle: Bundle;
  folder: string;
  /** esbuild's list of what went into it, with paths from the folder of `configPath`. */
  metafile: string;
  configPath: string;
}

/** A sentence for each of the project's files whose text was damaged on its way into the Worker. */
export function damagedFiles({ bundle, folder, metafile, configPath }: Built): string[] {
  const script = String(bundle.modules.find(({ path }) => path === bundle.entry)?.contents).replace(
    /\\uFFFD/gi,
    REPLACEMENT,
  );
  const inScript = ownInputs(metafile, dirname(configPath)).flatMap((path) => {
    const bytes = readFileSync(path);
    const complaint = complaintAbout(relative('.', path), bytes);
    return complaint && (DATA_FILE.test(path) || showsIn(script, bytes)) ? [complaint] : [];
  });
  const besideScript = bundle.modules
    .filter(({ type }) => type === 'Text')
    // wrangler puts a hash before the file's name.
    .flatMap(
      ({ path }) =>
        complaintAbout(basename(path).replace(/^[\da-f]{40}-/, ''), readFileSync(join(folder, path))) ?? [],
    );
  return [...inScript, ...besideScript];
}

/** The same for the files that a failed build points at. To esbuild, UTF-16 is just a syntax error. */
export function unreadableFiles(output: string, configPath: string): string[] {
  const named = [...output.matchAll(/^\s*(\S.*?):\d+:\d+:/gm)].map(([, path = '']) =>
    resolve(dirname(configPath), path),
  );
  return [...new Set(named)]
    .filter((path) => existsSync(path))
    .flatMap((path) => complaintAbout(relative('.', path), readFileSync(path)) ?? []);
}

function ownInputs(metafile: string, root: string): string[] {
  // With no_bundle, esbuild doesn't run.
  if (!existsSync(metafile)) return [];
  const { inputs } = JSON.parse(readFileSync(metafile, 'utf8')) as { inputs: Record<string, unknown> };
  return Object.keys(inputs)
    .filter((path) => !path.split('/').includes('node_modules'))
    .map((path) => resolve(root, path.replace(/ with \{.*\}$/, '')))
    .filter((path) => existsSync(path));
}

/** A byte in a comment does no harm, and the build leaves comments out. */
function showsIn(script: string, source: Buffer): boolean {
  const damaged = source.toString().match(/[\w ]{0,12}\uFFFD+[\w ]{0,12}/g) ?? [];
  return damaged.some((piece) => script.includes(piece));
}

function complaintAbout(name: string, bytes: Buffer): string | undefined {
  const problem = describeEncoding(name, bytes);
  return (
    problem &&
    `${problem} A Worker reads its files as UTF-8, so this text would be damaged. Save the file as UTF-8.`
  );
}
