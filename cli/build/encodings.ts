import { existsSync, readFileSync } from 'node:fs';
import { basename, relative, resolve } from 'node:path';
import { describeEncoding } from '../text-file.ts';
import type { Bundle } from './bundle.ts';

/** A sentence for each file whose text was damaged, since esbuild and the runtime read every file as UTF-8. */
export function damagedFiles({ entry, modules }: Bundle, metafile: string, folder: string): string[] {
  const script = String(modules.find(({ path }) => path === entry)?.contents).replace(/\\uFFFD/gi, '\uFFFD');
  // A byte in a comment does no harm, and the build leaves comments out.
  const showsInScript = (path: string) =>
    readFileSync(path, 'utf8')
      .match(/[\w ]{0,12}\uFFFD+[\w ]{0,12}/g)
      ?.some((piece) => script.includes(piece));
  // With no_bundle, esbuild doesn't run.
  const inputs = existsSync(metafile) ? Object.keys(JSON.parse(readFileSync(metafile, 'utf8')).inputs) : [];
  const sources = ownFiles(
    inputs.map((path) => path.replace(/ with \{.*\}$/, '')),
    folder,
  );
  return [
    ...sources.filter(showsInScript).flatMap(complaintAboutFile),
    ...modules
      .filter(({ type }) => type === 'Text')
      // wrangler puts a hash before the file's name.
      .flatMap(({ path, contents }) => complaintAbout(basename(path).replace(/^[\da-f]{40}-/, ''), contents)),
  ];
}

/** The same for the files that a failed build points at. To esbuild, UTF-16 is just a syntax error. */
export function unreadableFiles(output: string, folder: string): string[] {
  return ownFiles(output.match(/(?<=^\s*)\S.*?(?=:\d+:\d+:)/gm) ?? [], folder).flatMap(complaintAboutFile);
}

function ownFiles(paths: string[], folder: string): string[] {
  return [...new Set(paths)]
    .filter((path) => !path.split('/').includes('node_modules'))
    .map((path) => resolve(folder, path))
    .filter((path) => existsSync(path));
}

const complaintAboutFile = (path: string) => complaintAbout(relative('.', path), readFileSync(path));

function complaintAbout(name: string, bytes: Buffer): string[] {
  const problem = describeEncoding(name, bytes);
  const effect = 'A Worker reads its files as UTF-8, so this text would be damaged. Save the file as UTF-8.';
  return problem ? [`${problem} ${effect}`] : [];
}
