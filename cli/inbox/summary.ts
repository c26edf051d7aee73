import { NOTABLE_MS } from './evidence.ts';
import { causeOf } from './findings.ts';
import { formatBytes, formatCount, formatDuration } from './format.ts';
import type { Span } from './model.ts';
import type { Operation } from './operations.ts';
import { durationOf } from './waterfall.ts';

/** The sentence that a trace opens on: what happened to the operation, and why. */
export function summarize(operation: Operation): string {
  const { name, mark, reason, rule, findings, call, duration, gatewayMs } = operation;
  const because = reason ? `: ${reason}` : '';
  switch (mark) {
    case 'failed':
      return `${name} failed${because}`;
    case 'refused':
      return `${rule ? `The rule ${rule}` : 'The gateway'} refused ${name}${because.replace(` (rule ${rule})`, '')}`;
    case 'mistake':
      return `Dgraph found a mistake in ${name}${because}`;
    case 'app error':
      return `A resolver answered ${name} with an error${because}`;
    case 'cancelled':
      return `The caller hung up on ${name} after ${formatDuration(duration)}`;
  }
  if (!mark && call && gatewayMs >= NOTABLE_MS && gatewayMs > duration / 2)
    return `${name} spent ${formatDuration(gatewayMs)} of ${formatDuration(duration)} in the gateway, outside its call to Dgraph`;
  return findings[0] ? `${describeWork(operation)}: ${causeOf(findings[0])}` : describeWork(operation);
}

function describeWork({ name, duration, spans, call, rootFields, findings }: Operation): string {
  const hit = spans.find(({ attributes }) => attributes['cache.hit'] === 'true');
  if (hit) return `${name} came from the cache, where it was ${hit.attributes['cache.item_age'] ?? 0} s old`;
  if (spans.some(({ attributes }) => attributes['cache.collapsed'] === 'true'))
    return `${name} waited ${formatDuration(duration)} for another request's call to Dgraph`;
  if (!call) return `${name} took ${formatDuration(duration)}, without a call to Dgraph`;

  const { attributes } = call;
  if (findings[0]?.kind === 'denied' || findings[0]?.kind === 'null_without_rule')
    return `${findings[0].place} came back null without an error`;
  if (findings[0]?.kind === 'network') {
    const outside = formatDuration(Number(attributes['db.dgraph.outside_ms']));
    return `${name} spent ${outside} of ${formatDuration(durationOf(call))} outside Dgraph`;
  }

  // The count of uids is the whole call's, so it is put down to a field only if there is just one.
  const subject = rootFields.length === 1 ? rootFields[0] : name;
  const { uids, size } = measuresOf(call);
  const work = uids ? `touched ${uids}` : `took ${formatDuration(duration)}`;
  const attempt = Number(attributes['db.dgraph.attempt']);
  return `${subject} ${work}${size ? ` for ${size}` : ''}${attempt > 1 ? ` on attempt ${attempt}` : ''}`;
}

export function measuresOf({ attributes }: Span): { uids?: string; size?: string } {
  const uids = Number(attributes['db.dgraph.touched_uids']);
  const bytes = Number(attributes['db.dgraph.reply_bytes'] ?? attributes['cache.item_size']);
  return { uids: uids ? formatCount(uids, 'uid') : undefined, size: bytes ? formatBytes(bytes) : undefined };
}
