import type { DELAY_REMEDIES } from '../remedies/findings.ts';
import { figuresOf, NOTABLE_MS } from './evidence.ts';
import { formatDuration } from './format.ts';
import { type HandlerRun, JOB_OPS, lastingCalls } from './handlers.ts';
import type { Span } from './model.ts';
import type { Operation } from './operations.ts';
import { durationOf } from './waterfall.ts';

export interface Delay {
  kind: keyof typeof DELAY_REMEDIES;
  /** A sentence without its full stop. */
  cause: string;
  /** Whether the findings of the last call can account for it. */
  isInCall: boolean;
}

type Stretch = Pick<Span, 'start' | 'end'>;

interface Share {
  kind: Delay['kind'];
  place: string;
  ms: number;
}

/** Where most of a slow operation's time went. */
export function delayOf(operation: Operation): Delay | undefined {
  const { row, duration, spans, call, handler } = operation;
  const request = row.parent?.span.op === 'http.client' ? row.parent.span : undefined;
  const total = Math.max(duration, request ? durationOf(request) : 0);
  // Another request's trace has the call that this one waited for.
  const hasShared = spans.some(({ attributes }) => attributes['cache.collapsed'] === 'true');
  if (total < NOTABLE_MS || hasShared) return undefined;

  const callMs = call ? timeIn([call], row.span) : 0;
  const dgraphMs = Math.min(Number(call?.attributes['db.dgraph.duration_ms'] ?? callMs), callMs);
  const figures = call && figuresOf(call);
  const work = figures?.isWrite ? 'write' : 'read';
  const shares: Share[] = [
    { kind: figures?.touchedMany ? work : 'waiting', place: 'Dgraph', ms: dgraphMs },
    { kind: 'network', place: 'The network to Dgraph', ms: callMs - dgraphMs },
    ...(handler ? sharesOfHandler(operation, handler, callMs) : sharesOfGateway(operation, callMs)),
    { kind: 'browser', place: 'The network to the gateway', ms: total - duration },
  ];
  const { kind, place, ms } = shares.reduce((largest, each) => (each.ms > largest.ms ? each : largest));
  const whole = JOB_OPS.includes(row.span.op) ? 'job' : 'request';
  return {
    kind,
    cause: `${place} took ${formatDuration(ms)} of this ${whole}'s ${formatDuration(total)}`,
    isInCall: place === 'Dgraph' || kind === 'network',
  };
}

function sharesOfGateway({ duration, calls: [first], call }: Operation, callMs: number): Share[] {
  const retriesMs = call && first ? call.start - first.start : 0;
  return [
    { kind: 'retries', place: 'Attempts that failed', ms: retriesMs },
    { kind: 'gateway', place: 'The gateway itself', ms: duration - callMs - retriesMs },
  ];
}

function sharesOfHandler(
  { row, duration, spans, calls }: Operation,
  run: HandlerRun,
  callMs: number,
): Share[] {
  const timeOf = (stretches: Stretch[]) => timeIn(stretches, row.span);
  const lost = run.retries.map(({ failed, next }) => ({ start: failed.start, end: next.start }));
  const lasting = lastingCalls(calls, run);
  const fetches = spans.filter(({ op }) => op === 'http.client');
  const [slowest] = fetches.toSorted((a, b) => durationOf(b) - durationOf(a));
  const handlers = spans.filter(({ op }) => op === 'handler');
  // A resolver that a handler calls is the user's own code again.
  const isTool = ({ op, id }: Span) =>
    op.startsWith('cache.') ||
    (op === 'handler.graphql' && !handlers.some(({ parentId }) => parentId === id));
  const others = [...lost, ...calls, ...fetches, ...spans.filter(isTool)];
  const ownMs = timeOf([...handlers, ...others]) - timeOf(others);
  const whose = run.field ? "Your resolver's" : "Your handler's";
  const callsMs = timeOf(lasting);
  const fetched =
    fetches.length > 1
      ? `${fetches.length} fetches, of which ${slowest?.name} was the slowest,`
      : `fetch, ${slowest?.name},`;
  return [
    // They count as one only if no single call has most of their time.
    { kind: 'calls', place: `${lasting.length} calls to Dgraph`, ms: callsMs > 2 * callMs ? callsMs : 0 },
    { kind: 'fetch', place: `${whose} ${fetched}`, ms: timeOf(fetches) },
    { kind: 'tries', place: "A transaction's failed tries", ms: timeOf(lost) },
    { kind: 'handler', place: `${whose} own code`, ms: ownMs },
    {
      kind: 'gateway',
      place: 'The gateway itself',
      ms: duration - ownMs - timeOf([...lost, ...calls, ...fetches]),
    },
  ];
}

/** How much of `whole` they cover. They may overlap, or outlast it. */
function timeIn(stretches: Stretch[], whole: Stretch): number {
  let ms = 0;
  let reached = whole.start;
  for (const { start, end } of stretches.toSorted((a, b) => a.start - b.start)) {
    ms += Math.max(Math.min(end, whole.end) - Math.max(start, reached), 0);
    reached = Math.max(reached, end);
  }
  return ms;
}
