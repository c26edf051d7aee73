import type { Call } from '../call.ts';
import type { TracingSettings } from '../config/tracing-settings.ts';
import type { Tracer } from '../tracing/tracer.ts';

/** Tells the operator about each call: Sentry through the tracer, and the log in one line. */
export class Reporter {
  readonly tracer: Tracer;
  readonly #isLogging: boolean;

  constructor({ LOG_REQUESTS }: Pick<TracingSettings, 'LOG_REQUESTS'>, tracer: Tracer) {
    this.tracer = tracer;
    this.#isLogging = LOG_REQUESTS;
  }

  /** What came on a socket has no status. */
  log({ trace, requestId, logFields }: Call, status?: number): void {
    if (!this.#isLogging) return;
    const { root, id, context } = trace;
    const isOurs = status !== undefined && status >= 400 ? status >= 500 : root.errorStatus;
    const line = {
      level: isOurs && root.errorStatus !== 'cancelled' ? 'error' : 'info',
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
}
