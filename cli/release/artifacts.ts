import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';

const ROOT = '.release';

export const WORKER = 'worker';
export const siteOf = (environment: string) => (environment ? `site-${environment}` : 'site');

interface Manifest {
  release: string;
  /** Covers every file, so that a later step can tell that it has the bytes that were built. */
  digest: string;
  /** Settings that the build went without, which make it unfit to deploy. */
  missingSettings: string[];
}

/** A finished build, as later steps and later pipeline jobs find it. */
export interface Artifact extends Manifest {
  name: string;
  files: string;
}

const filesOf = (name: string) => join(ROOT, name, 'files');
const manifestOf = (name: string) => join(ROOT, name, 'manifest.json');
const receiptOf = (name: string) => join(ROOT, name, 'uploaded');

/** Discards an earlier build and returns the folder for the new one's files. */
export function startArtifact(name: string): string {
  rmSync(join(ROOT, name), { recursive: true, force: true });
  mkdirSync(filesOf(name), { recursive: true });
  writeFileSync(join(ROOT, '.gitignore'), '*\n');
  return filesOf(name);
}

export function sealArtifact(name: string, release: string, missingSettings: string[] = []): void {
  const manifest: Manifest = { release, digest: digestOf(filesOf(name)), missingSettings };
  writeFileSync(manifestOf(name), `${JSON.stringify(manifest, null, 2)}\n`);
}

export function openArtifact(name: string, release: string): Artifact {
  const where = join(ROOT, name);
  const advice = `Run the step ${name === WORKER ? 'build-worker' : 'build-site'}.`;
  const manifest = readManifest(name);
  if (!manifest) throw new Error(`There is no finished build in ${where}. ${advice}`);
  if (manifest.release !== release) {
    throw new Error(`${where} was built for release ${manifest.release}, not for ${release}. ${advice}`);
  }
  if (manifest.digest !== digestOf(filesOf(name))) {
    throw new Error(`Files in ${where} changed after the build. ${advice}`);
  }
  return { ...manifest, name, files: filesOf(name) };
}

/** The names of the sites that were built for this release, one for each environment. */
export function listSites(release: string): string[] {
  return readdirSync(ROOT).filter((name) => name !== WORKER && readManifest(name)?.release === release);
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
  return existsSync(manifestOf(name)) ? JSON.parse(readFileSync(manifestOf(name), 'utf8')) : undefined;
}

function digestOf(folder: string): string {
  const hash = createHash('sha256');
  for (const file of listFiles(folder)) {
    const bytes = readFileSync(join(folder, file));
    hash.update(`${file}\0${bytes.length}\0`).update(bytes);
  }
  return hash.digest('hex');
}
