import type { Caller } from '../../auth/caller.ts';
import type { Bindings, Runtime } from '../../runtime.ts';
import type { Attributes } from '../../tracing/span.ts';
import type { Trace } from '../../tracing/trace.ts';
import { type Call, type Exchange, logCall } from '../http/exchange.ts';

/** One thing that a client asks for on a socket: to be let in, or an operation. It has a trace of its own. */
export class SocketCall implements Call {
  readonly request: Request;
  readonly env: Bindings;
  readonly runtime: Runtime;
  readonly trace: Trace;
  readonly requestId: string;
  readonly logFields: Attributes = {};
  readonly timings: Record<string, number> = {};
  caller: Caller = {};
  readonly #upgrade: Exchange;

  constructor(upgrade: Exchange, headers: Headers, signal: AbortSignal) {
    this.#upgrade = upgrade;
    this.request = new Request(upgrade.request, { headers, signal });
    this.env = upgrade.env;
    this.runtime = upgrade.runtime;
    this.requestId = upgrade.requestId;
    this.trace = this.runtime.tracer.start(headers, 'websocket.server', `WS ${upgrade.route}`);
    this.trace.tags['request.id'] = this.requestId;
  }

  waitUntil(work: Promise<unknown>): void {
    this.#upgrade.keepAlive(work.finally(() => this.runtime.tracer.flush(this.trace)).catch(() => {}));
  }

  /** Ends the root span and logs, the first time. Each time, it sends what the trace has gathered. */
  report(): void {
    const { root } = this.trace;
    if (root.end === undefined) {
      root.finish();
      if (this.runtime.config.LOG_REQUESTS) logCall(this);
    }
    const sending = this.runtime.tracer.flush(this.trace);
    if (sending) this.#upgrade.keepAlive(sending);
  }
}
