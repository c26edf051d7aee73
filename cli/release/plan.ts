import type { Secrets } from '../secrets-file.ts';
import type { Release } from './identity.ts';
import type { Project } from './project.ts';

export const STEPS = ['build-worker', 'build-site', 'upload', 'deploy'] as const;
export type Step = (typeof STEPS)[number];

/** Everything that is decided before the first step runs. */
export interface Plan {
  steps: Step[];
  dryRun: boolean;
  project: Project;
  release: Release;
  secretsFile: string | undefined;
  secrets: Secrets | undefined;
}
