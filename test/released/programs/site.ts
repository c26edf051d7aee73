// A site's code, written against the second release. It is compiled and never run.
import * as Sentry from '@sentry/browser';
import { createTracer, keepInt64, type Tracer, type TracerOptions } from 'dgraph-edge/browser';

const options: TracerOptions = { baggage: () => ({ a: 'text', b: 1, c: true, d: undefined }) };
export const noOptions: TracerOptions = {};
export const tracers: Tracer[] = [createTracer(Sentry), createTracer(Sentry, options)];

// A site may pass only what is used, and version 8 of the SDK has no getTraceData.
const {
  captureException,
  getActiveSpan,
  spanToJSON,
  spanToTraceHeader,
  startInactiveSpan,
  startNewTrace,
  withActiveSpan,
} = Sentry;
const tracer = createTracer({
  captureException,
  getActiveSpan,
  spanToJSON,
  spanToTraceHeader,
  startInactiveSpan,
  startNewTrace,
  withActiveSpan,
});

export const send: typeof fetch = tracer.fetch;
export const traceId: Promise<string> = tracer.action('Check out', (id) => id);
export const count: Promise<number> = tracer.action('Count', async () => 1);
export const params: Record<string, string>[] = [tracer.connectionParams(), tracer.connectionParams('Watch')];
export const reviver: (key: string, value: unknown) => unknown = keepInt64;

// Were the types lost, or loosened to `any`, these would be accepted, and so fail the check.
// @ts-expect-error
createTracer({});
// @ts-expect-error
createTracer(Sentry, { baggage: 'a=1' });
// @ts-expect-error: the result's type is that of the work.
export const text: Promise<string> = tracer.action('Count', () => 1);
