import { setAsyncLocalStorageAsyncContextStrategy } from '@sentry/cloudflare';
import { AppError } from '../../base/app-error.ts';
import { GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { HandlerTools } from '../../config/handler.ts';
import { insideHandler, watchFetch } from '../../tracing/running.ts';
import { activeSdkSpan } from '../../tracing/sdk.ts';
import { runUnder } from '../../tracing/sdk-scope.ts';
import type { Span } from '../../tracing/span.ts';
import type { Trace } from '../../tracing/trace.ts';
import { type HandlerParts, HandlerRun, type Terms } from './run.ts';

// Any other code may be a value.
const CONSTANT = /^[A-Z][A-Z\d_]{0,63}$/;

/** Is called where a handler is declared, so that a Worker without one pays nothing for these. */
export function prepareForHandlers(): void {
  setAsyncLocalStorageAsyncContextStrategy();
  watchFetch();
}

/**
 * Runs the operator's own code, for a route, a resolver or a job, and returns what it returns. It throws an AppError
 * as it is, and anything else as a GatewayError.
 */
export async function runHandler<Value>(
  parts: HandlerParts,
  call: Call,
  terms: Terms,
  handler: (tools: HandlerTools, span: Span) => Value | Promise<Value>,
): Promise<Value> {
  const { trace } = call;
  const span = (terms.parent ?? trace.root).child('handler', terms.name);
  const isOnOurOwn = terms.tracesFetch ?? activeSdkSpan() === undefined;
  const place = { trace, span, tracesFetch: isOnOurOwn };
  const run = new HandlerRun(parts, call, terms, place);
  try {
    return await runUnder(span, call, isOnOurOwn ? parts.tracer.exporter : undefined, async () =>
      insideHandler(place, () => handler(run.tools, span)),
    );
  } catch (thrown) {
    if (thrown instanceof AppError) {
      recordAppError(thrown, trace, span);
      throw thrown;
    }
    const error = run.truthfully(GatewayError.from(call.invocation.explain(thrown)));
    trace.record(error, span);
    throw error;
  } finally {
    span.finish();
  }
}

export function recordAppError({ code, message }: AppError, trace: Trace, span: Span): void {
  span.set({ 'handler.error_code': CONSTANT.test(code) ? code : undefined });
  trace.recordPassedOn('APPLICATION_ERROR', message, span);
}
