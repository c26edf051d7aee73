import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { TracingSettings } from '../config/tracing-settings.ts';

export type CacheSettings = DgraphSettings & Pick<TracingSettings, 'SENTRY_ENVIRONMENT'>;

/** Names the data. Every Worker in a zone that writes to it must reach the others' entries. */
export function databaseOf({ DGRAPH_URL, DGRAPH_NAMESPACE }: CacheSettings): string {
  return `${DGRAPH_URL.toSorted()} ${DGRAPH_NAMESPACE}`;
}

/**
 * With the hostname, this keeps apart what Workers of one zone store. Through a service binding, one DGRAPH_URL
 * can mean different databases. It holds secrets, so only its hash may go into a key.
 */
export function deploymentOf(settings: CacheSettings): unknown {
  return [databaseOf(settings), settings.SENTRY_ENVIRONMENT, settings.DGRAPH_USER, settings.DGRAPH_HEADERS];
}
