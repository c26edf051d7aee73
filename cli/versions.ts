import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import semver from 'semver';
import { manifest } from './manifest.ts';
import { findPackageManager, readPackageFields } from './package-manager.ts';

const SDK = '@sentry/cloudflare';
const LIBRARIES = [SDK, 'hono', 'zod'];

/**
 * Names each peer that is missing or too old, before an import of it fails. Only npm refuses to install those.
 * A missing tool is named where it is needed.
 */
export function requirePeers(...tools: string[]): void {
  const faults: { problem: string; wanted: string }[] = [];
  for (const name of [...LIBRARIES, ...tools]) {
    const range = String(manifest.peerDependencies[name]);
    const oldest = String(semver.minVersion(range));
    const version = versionOf(name, import.meta.filename);
    if (version ? semver.lt(version, oldest) : LIBRARIES.includes(name)) {
      const problem = `${name} ${version ? `${version} is too old` : 'is not installed'}: dgraph-edge needs ${oldest} or later.`;
      faults.push({ problem, wanted: `${name}@${range.split(' ')[0]}` });
    } else if (version && !semver.satisfies(version, range, { includePrerelease: true })) {
      console.warn(
        `Warning: ${name} ${version} is newer than dgraph-edge was tested with, which is ${range}.`,
      );
    }
  }
  if (faults.length > 0) {
    const command = `${findPackageManager().add} ${faults.map(({ wanted }) => `"${wanted}"`).join(' ')}`;
    throw new Error([...faults.map(({ problem }) => problem), `Run: ${command}`].join('\n'));
  }

  // The SDK keeps its state under its version number.
  const [ours, apps] = [import.meta.filename, resolve('package.json')].map((from) => versionOf(SDK, from));
  if (apps && apps !== ours) {
    console.warn(
      `Warning: your code gets ${SDK} ${apps}, and dgraph-edge gets ${ours}, so their spans don't meet. ` +
        'Install dgraph-edge in this project, from its tarball.',
    );
  }
}

/** By folder, since a package need not export its package.json. */
function versionOf(name: string, importer: string): string | undefined {
  const folders = createRequire(importer).resolve.paths(name) ?? [];
  return folders.map((folder) => readPackageFields(join(folder, name)).version).find(Boolean);
}
