import type { Context } from 'hono';
import type { Caller } from '../../auth/caller.ts';
import { Invocation } from '../../base/invocation.ts';
import { keepAlive } from '../../base/keep-alive.ts';
import { randomHex } from '../../base/random.ts';
import type { Call } from '../../call.ts';
import type { Bindings } from '../../config/bindings.ts';
import type { Attributes } from '../../tracing/span.ts';
import { spanStatusOf, type Trace } from '../../tracing/trace.ts';
import type { Reporter } from '../reporter.ts';

const SANE_REQUEST_ID = /^[\w.:@=+/-]{1,128}$/;
const KNOWN_METHOD = /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)$/;

/** One HTTP request on its way through the gateway. */
export class Exchange implements Call {
  readonly request: Request;
  readonly env: Bindings;
  readonly headers: Headers;
  readonly trace: Trace;
  readonly requestId: string;
  readonly invocation = new Invocation();
  readonly method: string;
  readonly route: string | undefined;
  /** Headers that the reply will have, whatever it turns out to be. */
  readonly replyHeaders: Record<string, string> = {};
  readonly logFields: Attributes = {};
  readonly timings: Record<string, number> = {};
  caller: Caller = {};
  forwarded: Record<string, string> = {};
  readonly #reporter: Reporter;
  readonly #context: Context;
  #url: URL | undefined;
  #background: Promise<unknown>[] = [];

  constructor(context: Context, reporter: Reporter, route: string | undefined, canSample = true) {
    this.#context = context;
    this.request = context.req.raw;
    this.env = context.env ?? {};
    this.#reporter = reporter;
    this.route = route;

    const { headers, method } = this.request;
    this.headers = headers;
    const offeredId = headers.get('x-request-id');
    this.requestId = offeredId && SANE_REQUEST_ID.test(offeredId) ? offeredId : randomHex(16);
    // The path and an invented method are the caller's text, so neither names a span.
    this.method = KNOWN_METHOD.test(method) ? method : '_OTHER';
    const name = `${this.method} ${route ?? '(no route)'}`;
    this.trace = reporter.tracer.start(headers, 'http.server', name, canSample, this.invocation);
    this.trace.tags['request.id'] = this.requestId;
  }

  get url(): URL {
    this.#url ??= new URL(this.request.url);
    return this.#url;
  }

  get host(): string {
    return this.url.host;
  }

  get signal(): AbortSignal {
    return this.request.signal;
  }

  pathParameters(): Record<string, string> {
    return this.#context.req.param();
  }

  /** The body, after the app's middleware has read it through Hono. */
  keptBody(): Promise<ArrayBuffer> {
    return this.#context.req.arrayBuffer();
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
    const { root } = this.trace;
    if (status >= 400) root.errorStatus ??= spanStatusOf(status);
    root.set({
      'http.request.method': this.method,
      'http.route': this.route,
      'http.response.status_code': status,
    });
    root.finish();
    this.#reporter.log(this, status);
    this.keepAlive(this.#flush());
  }

  async #flush(): Promise<void> {
    while (this.#background.length > 0) await Promise.all(this.#background.splice(0));
    await this.#reporter.tracer.flush(this.trace);
  }

  keepAlive(work: Promise<unknown>): void {
    keepAlive(this.#context, work);
  }
}
