import type { Caller } from '../../auth/caller.ts';
import type { Invocation } from '../../base/invocation.ts';
import type { Call } from '../../call.ts';
import type { Bindings } from '../../config/bindings.ts';
import type { Attributes } from '../../tracing/span.ts';
import type { Trace } from '../../tracing/trace.ts';
import type { Exchange } from '../http/exchange.ts';
import type { Reporter } from '../reporter.ts';

/** One thing that a client asks for on a socket: to be let in, or an operation. It has a trace of its own. */
export class SocketCall implements Call {
  readonly headers: Headers;
  readonly signal: AbortSignal;
  readonly env: Bindings;
  readonly trace: Trace;
  readonly requestId: string;
  readonly invocation: Invocation;
  readonly logFields: Attributes = {};
  readonly timings: Record<string, number> = {};
  caller: Caller = {};
  forwarded: Record<string, string> = {};
  readonly #upgrade: Exchange;
  readonly #reporter: Reporter;

  constructor(reporter: Reporter, upgrade: Exchange, headers: Headers, signal: AbortSignal) {
    this.#upgrade = upgrade;
    this.headers = headers;
    this.signal = signal;
    this.env = upgrade.env;
    this.invocation = upgrade.invocation;
    this.#reporter = reporter;
    this.requestId = upgrade.requestId;
    const name = `WS ${upgrade.route}`;
    this.trace = reporter.tracer.start(headers, 'websocket.server', name, true, this.invocation);
    this.trace.tags['request.id'] = this.requestId;
  }

  get host(): string {
    return this.#upgrade.host;
  }

  get request(): Request {
    return new Request(this.#upgrade.request, { headers: this.headers, signal: this.signal });
  }

  waitUntil(work: Promise<unknown>): void {
    this.#upgrade.keepAlive(work.finally(() => this.#reporter.tracer.flush(this.trace)).catch(() => {}));
  }

  keepAlive(work: Promise<unknown>): void {
    this.#upgrade.keepAlive(work);
  }

  /** Ends the root span and logs, the first time. Each time, it sends what the trace has gathered. */
  report(): void {
    const { root } = this.trace;
    if (root.end === undefined) {
      root.finish();
      this.#reporter.log(this);
    }
    this.#upgrade.keepAlive(this.#reporter.tracer.flush(this.trace));
  }
}
