import type { Caller } from './auth/caller.ts';
import type { Background } from './base/single-flight.ts';
import type { Bindings } from './config/bindings.ts';
import type { Attributes } from './tracing/span.ts';
import type { Trace } from './tracing/trace.ts';

/** What belongs to one request or socket operation, whichever transport brought it. */
export interface Call extends Background {
  readonly trace: Trace;
  readonly requestId: string;
  /** A job has an empty one. */
  readonly request: Request;
  /** As the caller sent them. */
  readonly headers: Headers;
  /** Aborted when the caller hangs up. */
  readonly signal: AbortSignal;
  /** The hostname that the caller used. */
  readonly host: string;
  /** The platform hands its bindings to each invocation anew. */
  readonly env: Bindings;
  /** Anonymous until the call is admitted. */
  caller: Caller;
  /** The caller's share of the headers that go to Dgraph. Empty until the call is admitted. */
  forwarded: Record<string, string>;
  /** Fields of the request's log line. */
  readonly logFields: Attributes;
  /** Milliseconds by Server-Timing metric. */
  readonly timings: Record<string, number>;
  /** Like `waitUntil`, for work that the trace must not wait for. */
  keepAlive(work: Promise<unknown>): void;
}
