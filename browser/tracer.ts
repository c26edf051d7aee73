import { withExactInt64 } from './int64.ts';
import type { SentrySdk, Span } from './sdk.ts';

/** A click's trace takes new requests until it has had none in flight for this long. */
const IDLE_MS = 300;
/** Without this, a click that starts fast polling would keep its trace open for good. */
const MAX_CLICK_MS = 30_000;

export interface TracerOptions {
  /** Entries for each request's `baggage`. The gateway records those that match `BAGGAGE_KEYS`. */
  baggage?: () => Record<string, string | number | boolean | undefined>;
}

export interface Tracer {
  /** Give this to the GraphQL client. It puts each request in the trace of the click that caused it. */
  fetch: typeof fetch;
  /** Runs `work` as one named trace. What it throws is reported on that trace, and thrown on. */
  action<Result>(name: string, work: (traceId: string) => Result | PromiseLike<Result>): Promise<Result>;
  /** For `graphql-ws`. A browser can't set headers on a WebSocket, so the trace travels in the first message. */
  connectionParams(name?: string): Record<string, string>;
}

type Send = (actionName?: string) => Promise<Response>;

/** Something that requests are made for. It sends one as part of its trace. */
type Cause = (send: Send, operationName: string) => Promise<Response>;

/**
 * Left alone, Sentry keeps one trace for a whole page view. This starts one for each click, key press or action.
 *
 * @example
 * const tracer = createTracer(Sentry);
 * const link = new HttpLink({ uri: 'https://api.example.com/graphql', fetch: tracer.fetch });
 */
export function createTracer(sentry: SentrySdk, { baggage }: TracerOptions = {}): Tracer {
  // Browsers have no async context, and clients call fetch some ticks after they are asked to. So a request
  // belongs to the newest cause that is still open.
  const causes = new Set<Cause>();

  const startTrace = (name: string, op: string) =>
    sentry.startNewTrace(() => sentry.startInactiveSpan({ name, op }));

  // Given a promise, the SDK would leave the span active until it settles, and adopt other causes' requests.
  const within = <Result>(span: Span, run: () => Result) =>
    sentry.withActiveSpan(span, () => ({ result: run() })).result;

  function formatBaggage(actionName: string | undefined, others: string | null | undefined): string {
    const members = Object.entries({ 'app.action': actionName, ...baggage?.() })
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => `${key}=${encodeURIComponent(String(value).toWellFormed())}`);
    return [...members, others].filter(Boolean).join(',');
  }

  /** Its span starts with its first request, so a click that sends nothing leaves no trace. */
  function openClick({ type }: Event): void {
    const spanBefore = sentry.getActiveSpan();
    let trace: { span: Span; startedAt: number } | undefined;
    let endedAt = 0;
    let inFlight = 0;
    let idleTimer = setTimeout(close, IDLE_MS);
    const limitTimer = setTimeout(() => causes.delete(click), MAX_CLICK_MS);

    async function click(send: Send, operationName: string): Promise<Response> {
      // The click began a navigation or a span of the site's own, which is the better parent.
      if ((sentry.getActiveSpan() ?? spanBefore) !== spanBefore) return send();
      trace ??= { span: startTrace(operationName, `ui.action.${type}`), startedAt: performance.now() };
      clearTimeout(idleTimer);
      inFlight++;
      try {
        return await within(trace.span, send);
      } finally {
        endedAt = performance.now();
        if (--inFlight === 0) idleTimer = setTimeout(close, IDLE_MS);
      }
    }

    function close(): void {
      causes.delete(click);
      clearTimeout(limitTimer);
      if (!trace) return;
      // Counted from the span's own start, because the SDK's clock may differ from ours.
      const start = sentry.spanToJSON(trace.span).start_timestamp;
      trace.span.end(start && start + (endedAt - trace.startedAt) / 1000);
    }

    causes.add(click);
  }

  /** A page's first requests stay with its load. A later one, such as a poll, is a trace of its own. */
  const noCause: Cause = (send, operationName) => {
    if (sentry.getActiveSpan()) return send();
    const span = startTrace(operationName, 'function');
    return within(span, send).finally(() => span.end());
  };

  // A site that renders on the server runs this module there too.
  for (const type of ['click', 'keydown']) globalThis.document?.addEventListener(type, openClick, true);

  return {
    fetch(input, init) {
      const send: Send = async (actionName) => {
        const headers = new Headers(init?.headers ?? (input instanceof Request ? input.headers : undefined));
        const members = formatBaggage(actionName, headers.get('baggage'));
        if (members) headers.set('baggage', members);
        return withExactInt64(await fetch(input, { ...init, headers }));
      };
      return ([...causes].at(-1) ?? noCause)(send, operationNameOf(input, init) || 'Request');
    },

    async action(name, work) {
      const span = startTrace(name, 'ui.action');
      const action: Cause = (send) => within(span, () => send(name));
      causes.add(action);
      try {
        return await within(span, () => work(span.spanContext().traceId));
      } catch (error) {
        span.setStatus({ code: 2, message: 'internal_error' });
        within(span, () => sentry.captureException(error));
        throw error;
      } finally {
        causes.delete(action);
        span.end();
      }
    },

    connectionParams(name = 'Connect') {
      const span = startTrace(name, 'websocket.connect');
      const headers = within(span, () => sentry.getTraceData?.()) ?? {
        'sentry-trace': sentry.spanToTraceHeader(span),
      };
      span.end();
      return { ...headers, baggage: formatBaggage(name, headers.baggage) };
    },
  };
}

function operationNameOf(input: RequestInfo | URL, init?: RequestInit): string | undefined {
  try {
    return JSON.parse(init?.body as string).operationName;
  } catch {
    return /[?&]operationName=(\w+)/.exec(input instanceof Request ? input.url : String(input))?.[1];
  }
}
