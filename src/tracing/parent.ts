/** The span that a caller's headers name as our parent. */
export interface Parent {
  traceId: string;
  spanId: string;
  /** Absent when the caller leaves the decision to us. */
  sampled: boolean | undefined;
  /** W3C Level 2: the trace id is random. */
  isRandom?: boolean;
  tracestate?: string;
}

export type HeaderSource = Pick<Headers, 'get'>;

const SENTRY_TRACE = /^([0-9a-f]{32})-([0-9a-f]{16})(?:-([01]))?$/;
const TRACEPARENT = /^([0-9a-f]{2})-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})(-[^,]*)?$/;
const TRACESTATE_MEMBER = /^([a-z0-9][a-z0-9_*/@-]{0,255})=[ -+\--<>-~]{0,255}[!-+\--<>-~]$/;
const MAX_TRACESTATE_MEMBERS = 32;
const MAX_TRACESTATE_LENGTH = 2048;

/** `sentry-trace` wins when the two formats disagree. Malformed headers count as absent. */
export function readParent(headers: HeaderSource): Parent | undefined {
  const sentry = parseSentryTrace(headers.get('sentry-trace'));
  const w3c = parseTraceparent(headers.get('traceparent'));
  if (!w3c || (sentry && sentry.traceId !== w3c.traceId)) return sentry;
  return { ...w3c, ...sentry, tracestate: parseTracestate(headers.get('tracestate')) };
}

function parseSentryTrace(header: string | null): Parent | undefined {
  const [, traceId, spanId, flag] = SENTRY_TRACE.exec(header ? singleValue(header) : '') ?? [];
  if (!isId(traceId) || !isId(spanId)) return undefined;
  return { traceId, spanId, sampled: flag === undefined ? undefined : flag === '1' };
}

/** Two instrumentations may each add the header. Values that differ name no parent. */
function singleValue(header: string): string {
  if (!header.includes(',')) return header.trim();
  const [first = '', ...others] = header.split(',').map((value) => value.trim());
  return others.every((value) => value === first) ? first : '';
}

function parseTraceparent(header: string | null): Parent | undefined {
  const [, version, traceId, spanId, hexFlags = '', rest] = TRACEPARENT.exec(header?.trim() ?? '') ?? [];
  // Only a future version may add fields.
  if (!isId(traceId) || !isId(spanId) || version === 'ff' || (version === '00' && rest)) return undefined;
  const flags = Number.parseInt(hexFlags, 16);
  return { traceId, spanId, sampled: (flags & 1) !== 0, isRandom: (flags & 2) !== 0 };
}

function parseTracestate(header: string | null): string | undefined {
  if (!header || header.length > MAX_TRACESTATE_LENGTH) return undefined;
  const members = header.split(',').flatMap((member) => member.trim() || []);
  if (members.length > MAX_TRACESTATE_MEMBERS) return undefined;

  const byKey = new Map<string, string>();
  for (const member of members) {
    const key = TRACESTATE_MEMBER.exec(member)?.[1];
    if (!key) return undefined;
    if (!byKey.has(key)) byKey.set(key, member);
  }
  return [...byKey.values()].join(',') || undefined;
}

function isId(hex: string | undefined): hex is string {
  return hex !== undefined && /[^0]/.test(hex);
}
