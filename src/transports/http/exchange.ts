import type { Context } from 'hono';
import type { Caller } from '../../auth/caller.ts';
import { randomHex } from '../../base/random.ts';
import type { Background } from '../../base/single-flight.ts';
import type { Bindings, Runtime } from '../../runtime.ts';
import type { Attributes } from '../../tracing/span.ts';
import { spanStatusOf, type Trace } from '../../tracing/trace.ts';

const SANE_REQUEST_ID = /^[\w.:@=+/-]{1,128}$/;
const KNOWN_METHOD = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/;

/** What an operation needs to know about who asked for it, whichever transport brought it. */
export interface Call extends Background {
  readonly request: Request;
  readonly env: Bindings;
  readonly runtime: Runtime;
  readonly trace: Trace;
  readonly requestId: string;
  readonly caller: Caller;
  /** Fields of the request's log line. */
  readonly logFields: Attributes;
  /** Milliseconds by Server-Timing metric. */
  readonly timings: Record<string, number>;
}

/** One HTTP request on its way through the gateway. */
export class Exchange implements Call {
  readonly request: Request;
  readonly env: Bindings;
  readonly runtime: Runtime;
  readonly trace: Trace;
  readonly requestId: string;
  readonly method: string;
  readonly route: string | undefined;
  /** Headers that the reply will have, whatever it turns out to be. */
  readonly replyHeaders: Record<string, string> = {};
  readonly logFields: Attributes = {};
  readonly timings: Record<string, number> = {};
  caller: Caller = {};
  readonly #context: Context;
  #url: URL | undefined;
  #background: Promise<unknown>[] = [];

  constructor(context: Context, runtime: Runtime, route: string | undefined, canSample = true) {
    this.#context = context;
    this.request = context.req.raw;
    this.env = context.env ?? {};
    this.runtime = runtime;
    this.route = route;

    const { headers, method } = this.request;
    const offeredId = headers.get('x-request-id');
    this.requestId = offeredId && SANE_REQUEST_ID.test(offeredId) ? offeredId : randomHex(16);
    // The path and an invented method are the caller's text, so neither names a span.
    this.method = KNOWN_METHOD.test(method) ? method : '_OTHER';
    const name = `${this.method} ${route ?? '(no route)'}`;
    this.trace = runtime.tracer.start(headers, 'http.server', name, canSample);
    this.trace.tags['request.id'] = this.requestId;
  }

  get url(): URL {
    this.#url ??= new URL(this.request.url);
    return this.#url;
  }

  pathParameters(): Record<string, string> {
    return this.#context.req.param();
  }

  waitUntil(work: Promise<unknown>): void {
    const settled = work.catch(() => {});
    this.#background.push(settled);
    this.keepAlive(settled);
  }

  traceHeaders(): Record<string, string> {
    let serverTiming = `total;dur=${Date.now() - this.trace.root.start}`;
    for (const metric in this.timings) serverTiming += `, ${metric};dur=${this.timings[metric]}`;
    return { 'x-request-id': this.requestId, 'x-trace-id': this.trace.id, 'server-timing': serverTiming };
  }

  /** Ends the root span and logs. The trace leaves once the request's background work is done. */
  finish(status: number): void {
    const { trace, runtime } = this;
    const { root } = trace;
    if (status >= 400) root.failure ??= spanStatusOf(status);
    root.set({
      'http.request.method': this.method,
      'http.route': this.route,
      'http.response.status_code': status,
    });
    root.finish();
    if (runtime.config.LOG_REQUESTS) logCall(this, status);

    const sending = this.#background.length > 0 ? this.#flushLater() : runtime.tracer.flush(trace);
    if (sending) this.keepAlive(sending);
  }

  async #flushLater(): Promise<void> {
    while (this.#background.length > 0) await Promise.all(this.#background.splice(0));
    await this.runtime.tracer.flush(this.trace);
  }

  /** Like `waitUntil`, for work that the trace must not wait for. */
  keepAlive(work: Promise<unknown>): void {
    try {
      this.#context.executionCtx.waitUntil(work);
    } catch {
      // Hono throws when the app was called without a context, as `app.request()` does. The work still runs.
    }
  }
}

/** Writes a call's log line. What came on a socket has no status. */
export function logCall({ trace, requestId, logFields }: Call, status?: number): void {
  const { root, id, context } = trace;
  const isOurs = status !== undefined && status >= 400 ? status >= 500 : root.failure;
  const line = {
    level: isOurs && root.failure !== 'cancelled' ? 'error' : 'info',
    message: root.name,
    status,
    code: root.attributes['error.type'],
    durationMs: Date.now() - root.start,
    traceId: id,
    sampled: context.sampled,
    requestId,
    ...logFields,
  };
  console.log(JSON.stringify(line));
}
