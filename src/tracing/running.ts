import { AsyncLocalStorage } from 'node:async_hooks';
import type { Span } from './span.ts';
import { spanStatusOf, type Trace } from './trace.ts';

/** Where a handler's code is running. */
export interface Running {
  trace: Trace;
  span: Span;
  /** False where the app's own Sentry SDK makes the spans. */
  tracesFetch: boolean;
}

const running = new AsyncLocalStorage<Running | undefined>();
let isWatchingFetch = false;

export const runningSpan = () => running.getStore()?.span;

export const insideHandler = <Value>(place: Running, work: () => Value) => running.run(place, work);

/** For the gateway's own work, whose calls are not the handler's. */
export const outsideHandler = <Value>(work: () => Value) => running.run(undefined, work);

/** Gives each `fetch` of a handler a span. Only a Worker that declares a handler has its `fetch` wrapped. */
export function watchFetch(): void {
  if (isWatchingFetch) return;
  isWatchingFetch = true;
  const plainFetch = fetch;
  globalThis.fetch = (input, init) => {
    const place = running.getStore();
    return place?.tracesFetch ? tracedFetch(plainFetch, place, input, init) : plainFetch(input, init);
  };
}

async function tracedFetch(
  plainFetch: typeof fetch,
  { trace, span: parent }: Running,
  ...[input, init]: Parameters<typeof fetch>
): Promise<Response> {
  const request = new Request(input, init);
  const { method, headers } = request;
  // A path or a query string may hold a value, or a secret.
  const { hostname } = new URL(request.url);
  const span = parent.child('http.client', `${method} ${hostname}`);
  span.set({ 'http.request.method': method, 'server.address': hostname });
  // Without `baggage`, which holds what the caller has put there, and is no business of another company's.
  const onward = trace.headersFor(span);
  for (const name of ['sentry-trace', 'traceparent'])
    if (!headers.has(name)) headers.set(name, onward[name] ?? '');

  trace.invocation.count();
  try {
    const response = await plainFetch(request);
    span.set({ 'http.response.status_code': response.status });
    if (response.status >= 400) span.errorStatus = spanStatusOf(response.status);
    return response;
  } catch (thrown) {
    span.errorStatus = 'internal_error';
    throw thrown;
  } finally {
    span.finish();
  }
}
