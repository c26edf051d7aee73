import type { Event, Exception } from '@sentry/cloudflare';
import type { StackParser } from 'sentry-helpers';
import type { GatewayError } from '../base/errors.ts';
import { featureFlags } from './baggage.ts';
import type { Report, Trace } from './trace.ts';

// The engine's own complaints about code. Any other message may quote the data that it choked on.
const ENGINE_MESSAGE =
  /^(Cannot (read|set) properties of (undefined|null)|[\w$.]+ is not (a function|defined|iterable)|Maximum call stack size exceeded)/;

export function eventFor({ error, span, subject }: Report, trace: Trace, parseStack: StackParser): Event {
  const { baggage, traceId } = trace.context;
  const flags = featureFlags(baggage);
  return {
    level: 'error',
    transaction: trace.root.name,
    exception: { values: [exceptionFor(error, parseStack)] },
    // A bug is told apart by its stack; a known failure always comes from the same line.
    fingerprint: error.code === 'INTERNAL_ERROR' ? ['{{ default }}'] : [error.code, subject],
    tags: { ...contextTags(trace), 'error.code': error.code, operation: subject },
    contexts: {
      trace: { trace_id: traceId, span_id: span.id, parent_span_id: span.parentId, op: span.op },
      ...(flags.length > 0 && { flags: { values: flags } }),
    },
  };
}

export function contextTags({ context, tags }: Trace): Record<string, string> {
  const fromBaggage = [...context.baggage.entries].map(([key, value]) => [`baggage.${key}`, value]);
  return { ...Object.fromEntries(fromBaggage), ...tags };
}

function exceptionFor(error: GatewayError, parseStack: StackParser): Exception {
  const { cause, diagnosis } = error.details;
  const thrown = cause instanceof Error ? cause : error;
  const value =
    thrown === error
      ? (diagnosis ?? error.message)
      : (ENGINE_MESSAGE.exec(thrown.message)?.[0] ??
        'The message is withheld, because it may hold request data.');
  // Without the message, whose own lines could pass for frames.
  const stack = (thrown.stack ?? '').replace(thrown.message, '');
  return {
    type: thrown === error ? error.code : thrown.name,
    value,
    stacktrace: { frames: parseStack(stack, 1) },
    mechanism: { type: 'dgraph_edge', handled: error.code !== 'INTERNAL_ERROR' },
  };
}
