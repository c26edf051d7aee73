import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';

export const RELEASE_FOLDER = '.release';

export const WORKER = 'worker';
export const isWorker = (name: string) => name.startsWith(WORKER);
export const siteOf = (environment: string) => (environment ? `site-${environment}` : 'site');

interface Manifest {
  release: string;
  /** Covers every file, so that a later step can tell that it has the bytes that were built. */
  digest: string;
  /** Settings that the build went without, which make it unfit to deploy. */
  missingSettings?: string[];
  /** Those that a Worker was built for. */
  environments?: string[];
}

/** A finished build, as later steps and later pipeline jobs find it. */
export interface Artifact extends Manifest {
  name: string;
  folder: string;
  /** The folder of the scripts and their maps. */
  files: string;
}

const MANIFEST = 'manifest.json';
const RECEIPT = 'uploaded';

const folderOf = (name: string) => join(RELEASE_FOLDER, name);
const placesOf = (name: string) => ({ folder: folderOf(name), files: join(folderOf(name), 'files') });
const receiptOf = (name: string) => join(folderOf(name), RECEIPT);

export function discardArtifact(name: string): void {
  rmSync(folderOf(name), { recursive: true, force: true });
}

/** Discards an earlier build and makes the folders for the new one. */
export function startArtifact(name: string): Pick<Artifact, 'folder' | 'files'> {
  discardArtifact(name);
  mkdirSync(placesOf(name).files, { recursive: true });
  writeFileSync(join(RELEASE_FOLDER, '.gitignore'), '*\n');
  return placesOf(name);
}

export function sealArtifact(name: string, facts: Omit<Manifest, 'digest'>): void {
  const manifest: Manifest = { ...facts, digest: digestOf(folderOf(name)) };
  writeFileSync(join(folderOf(name), MANIFEST), `${JSON.stringify(manifest, null, 2)}\n`);
}

export function openArtifact(name: string, release: string): Artifact {
  const where = folderOf(name);
  const advice = `Run the step ${isWorker(name) ? 'build-worker' : 'build-site'}.`;
  const manifest = readManifest(name);
  if (!manifest) throw new Error(`There is no finished build in ${where}. ${advice}`);
  if (manifest.release !== release) {
    throw new Error(`${where} was built for release ${manifest.release}, not for ${release}. ${advice}`);
  }
  if (manifest.digest !== digestOf(where)) {
    throw new Error(`Files in ${where} changed after the build. ${advice}`);
  }
  return { ...manifest, name, ...placesOf(name) };
}

/** The finished builds, of whichever release. */
export function listArtifacts(): (Manifest & { name: string })[] {
  return (existsSync(RELEASE_FOLDER) ? readdirSync(RELEASE_FOLDER) : []).flatMap((name) => {
    const manifest = readManifest(name);
    return manifest ? { ...manifest, name } : [];
  });
}

export function markUploaded({ name, digest }: Artifact): void {
  writeFileSync(receiptOf(name), digest);
}

export function isUploaded({ name, digest }: Artifact): boolean {
  return existsSync(receiptOf(name)) && readFileSync(receiptOf(name), 'utf8') === digest;
}

/** Sorted paths below `folder`, relative to it. */
export function listFiles(folder: string): string[] {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
    .sort();
}

function readManifest(name: string): Manifest | undefined {
  const path = join(folderOf(name), MANIFEST);
  return existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined;
}

function digestOf(folder: string): string {
  const hash = createHash('sha256');
  for (const file of listFiles(folder).filter((path) => path !== MANIFEST && path !== RECEIPT)) {
    const bytes = readFileSync(join(folder, file));
    hash.update(`${file}\0${bytes.length}\0`).update(bytes);
  }
  return hash.digest('hex');
}
