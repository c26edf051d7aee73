import * as Sentry from '@sentry/astro';
import { GatewayError } from './gateway.ts';

export interface Outcome {
  traceId: string;
  message: string;
  failed: boolean;
}

/** Starts a trace of its own, so that the span is not lost among everything since the page loaded. */
export function startTrace(name: string, op: string) {
  return Sentry.startNewTrace(() => Sentry.startInactiveSpan({ name, op, parentSpan: null }));
}

/** Runs `action`, which must start its request before its first `await`, under one new trace. */
export async function traceAction(name: string, action: () => Promise<string>): Promise<Outcome> {
  const span = startTrace(name, 'ui.action');
  const { traceId } = span.spanContext();
  try {
    // Browsers have no async context: a span left active across an await would adopt other actions' requests.
    const { pending } = Sentry.withActiveSpan(span, () => ({ pending: action() }));
    return { traceId, message: await pending, failed: false };
  } catch (error) {
    if (!(error instanceof GatewayError && error.isCallerMistake)) {
      span.setStatus({ code: 2, message: 'internal_error' });
      Sentry.withActiveSpan(span, () => Sentry.captureException(error));
    }
    return { traceId, message: error instanceof Error ? error.message : String(error), failed: true };
  } finally {
    span.end();
  }
}
