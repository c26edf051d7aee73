import type { DELAY_REMEDIES } from '../remedies/findings.ts';
import { figuresOf, NOTABLE_MS } from './evidence.ts';
import { formatDuration } from './format.ts';
import type { Operation } from './operations.ts';
import { durationOf } from './waterfall.ts';

export interface Delay {
  kind: keyof typeof DELAY_REMEDIES;
  /** A sentence without its full stop. */
  cause: string;
  /** Whether the findings of the last call can account for it. */
  isInCall: boolean;
}

/** Where most of a slow operation's time went. */
export function delayOf({ row, duration, spans, calls, call }: Operation): Delay | undefined {
  const request = row.parent?.span.op === 'http.client' ? row.parent.span : undefined;
  const total = Math.max(duration, request ? durationOf(request) : 0);
  // Another request's trace has the call that this one waited for.
  const hasShared = spans.some(({ attributes }) => attributes['cache.collapsed'] === 'true');
  if (total < NOTABLE_MS || hasShared) return undefined;

  const callMs = call ? durationOf(call) : 0;
  const dgraphMs = Math.min(Number(call?.attributes['db.dgraph.duration_ms'] ?? callMs), callMs);
  const retriesMs = call && calls[0] ? call.start - calls[0].start : 0;
  const work = call?.op === 'db.graphql.mutation' ? 'write' : 'read';
  const shares = [
    { kind: call && figuresOf(call).touchedMany ? work : 'waiting', place: 'Dgraph', ms: dgraphMs },
    { kind: 'network', place: 'The network to Dgraph', ms: callMs - dgraphMs },
    { kind: 'retries', place: 'Attempts that failed', ms: retriesMs },
    { kind: 'gateway', place: 'The gateway itself', ms: duration - callMs - retriesMs },
    { kind: 'browser', place: 'The network to the gateway', ms: total - duration },
  ] as const;
  const { kind, place, ms } = shares.reduce((largest, each) => (each.ms > largest.ms ? each : largest));
  return {
    kind,
    cause: `${place} took ${formatDuration(ms)} of this request's ${formatDuration(total)}`,
    isInCall: place === 'Dgraph' || kind === 'network',
  };
}
