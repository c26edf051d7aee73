import { dirname, posix, relative, resolve, sep } from 'node:path';
import { findUpwards, type PackageManager } from '../package-manager.ts';

export const PIPELINE = '.gitlab-ci.yml';

/** The environments that the pipeline deploys to. The empty name is the top level. */
export interface Stages {
  hasStaging: boolean;
  production: string;
}

/** GitLab starts each job at the top of the repository, which may lie above the project and its lock file. */
function fromTop(path: string, { lockFile }: PackageManager): string {
  return relative(dirname(findUpwards(['.git']) ?? lockFile), resolve(path)).replaceAll(sep, '/');
}

function installation({ name, version }: PackageManager): { cache: string; install: string } {
  const ours = `npm install --global ${name}@${version ?? (name === 'pnpm' ? '10' : 'latest')}`;
  switch (name) {
    case 'npm':
      return { cache: '.npm', install: 'npm ci --cache .npm --prefer-offline' };
    case 'pnpm':
      return {
        cache: '.pnpm-store',
        install: `${ours} && pnpm install --frozen-lockfile --store-dir .pnpm-store`,
      };
    case 'yarn':
      return { cache: 'node_modules', install: 'corepack enable && yarn install --frozen-lockfile' };
    case 'bun':
      return { cache: 'node_modules', install: `${ours} && bun install --frozen-lockfile` };
  }
}

export function pipelineValues(manager: PackageManager, { hasStaging, production }: Stages) {
  const { cache, install } = installation(manager);
  const [project, workspace] = [fromTop('.', manager), fromTop(dirname(manager.lockFile), manager)];
  const enter = (folder: string) =>
    JSON.stringify(`cd "$CI_PROJECT_DIR"/'${folder.replaceAll("'", "'\\''")}'`);
  const steps = [workspace && enter(workspace), install, project !== workspace && enter(project)];
  return {
    lockFile: JSON.stringify(fromTop(manager.lockFile, manager)),
    cache: JSON.stringify(posix.join(workspace, cache, '/')),
    artifacts: JSON.stringify(posix.join(project, '.release/')),
    beforeScript: steps.filter(Boolean).join('\n    - '),
    hasStaging: hasStaging ? 'true' : '',
    production,
  };
}

/** What to add to the top of the repository, which is the only place where GitLab looks for a pipeline. */
export function describeInclusion(manager: PackageManager): string | undefined {
  const path = fromTop(PIPELINE, manager);
  if (path === PIPELINE) return undefined;
  return `GitLab reads only the ${PIPELINE} at the top of the repository. Put this line there:\ninclude: ${JSON.stringify(path)}`;
}
