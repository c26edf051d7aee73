import type { Environment } from './environments.ts';
import { type Finding, finding } from './finding.ts';
import type { LoadedRoute } from './probe.ts';
import { type Target, verifiesCallers } from './target.ts';

/** A piece of the operator's own code, and who can make it run. The names are public. */
export interface Handler {
  kind: 'route' | 'resolver' | 'job';
  /** As in its trace: a route's method and path, a resolver's field, or a job's name. */
  name: string;
  /** `code` is the verified callers whom its `access` function admits. */
  reachedBy: 'anyone' | 'verified' | 'code' | 'nobody' | 'triggers';
  ignoresCredentials?: true;
}

export function listHandlers(target: Target, jobs: string[]): Handler[] {
  const routes = (target.options.routes ?? []).filter(({ handler }) => handler);
  return [
    ...routes.map(
      (route): Handler => ({
        kind: 'route',
        name: `${route.method} ${route.path}`,
        ...reachOf(route, target),
      }),
    ),
    ...(target.options.resolvers ?? []).map(
      (resolver): Handler => ({ kind: 'resolver', name: resolver.field, ...reachOf(resolver, target) }),
    ),
    ...jobs.map((name): Handler => ({ kind: 'job', name, reachedBy: 'triggers' })),
  ];
}

function reachOf(
  { access, authenticate }: Pick<LoadedRoute, 'access' | 'authenticate'>,
  target: Target,
): Omit<Handler, 'kind' | 'name'> {
  if (authenticate === false) return { reachedBy: 'anyone', ignoresCredentials: true };
  if (access === 'public' && !target.settings.AUTH_REQUIRED) return { reachedBy: 'anyone' };
  if (!verifiesCallers(target)) return { reachedBy: 'nobody' };
  return { reachedBy: access === true ? 'code' : 'verified' };
}

/** Which export a job is behind can't be seen, so any trigger counts for all of them. */
export function examineJobs(jobs: string[], { config }: Environment): Finding[] {
  if (config.triggers.crons?.length || config.queues.consumers?.length) return [];
  const message =
    'The wrangler configuration has neither a cron trigger nor a queue consumer to run this job.';
  const remedy = "Add triggers.crons for the Worker's scheduled, or queues.consumers for its queue.";
  return jobs.map((name) => finding('job_without_trigger', name, message, remedy));
}
