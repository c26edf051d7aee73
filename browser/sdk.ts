export interface Span {
  spanContext(): { traceId: string };
  setStatus(status: { code: 2; message: string }): unknown;
  end(seconds?: number): void;
}

/** The part of a Sentry browser SDK that is used. The site passes its own, so no second copy is bundled. */
export interface SentrySdk {
  captureException(error: unknown): unknown;
  getActiveSpan(): Span | undefined;
  /** From version 9. */
  getTraceData?(): { 'sentry-trace'?: string; baggage?: string };
  spanToJSON(span: Span): { start_timestamp?: number };
  spanToTraceHeader(span: Span): string;
  startInactiveSpan(options: { name: string; op: string }): Span;
  startNewTrace<Result>(callback: () => Result): Result;
  withActiveSpan<Result>(span: Span | null, callback: () => Result): Result;
}
