import { withScope } from '@sentry/cloudflare';
import { PerSecondCap } from '../base/per-second-cap.ts';
import { eventFor } from './event.ts';
import type { Project } from './project.ts';
import { openSdk } from './sdk.ts';
import { SEND_TIMEOUT_MS, Sender } from './sender.ts';
import { MAX_SPANS_PER_ENVELOPE, SpanEnvelopes } from './span-envelope.ts';
import type { Trace } from './trace.ts';

/** Sends a trace to Sentry: its spans in an envelope of our own writing, and its errors through the SDK. */
export class Exporter {
  readonly project: Project;
  readonly sender: Sender;
  readonly #envelopes: SpanEnvelopes;
  readonly #errorCap: PerSecondCap;

  constructor(project: Project, maxErrorsPerSecond: number) {
    this.project = project;
    this.sender = new Sender(project.dsn);
    this.#envelopes = new SpanEnvelopes(project);
    this.#errorCap = new PerSecondCap(maxErrorsPerSecond);
  }

  /** Sends the spans that have ended, or counts them as dropped if `rate` is 0. */
  async sendSpans(trace: Trace, rate: number): Promise<void> {
    const bare = trace.takeSpans();
    if (bare.length === 0) return;
    if (rate === 0 || this.sender.isBackingOff('span')) {
      const reason = rate > 0 ? 'ratelimit_backoff' : trace.context.dropReason;
      if (reason) this.sender.countDropped(reason, 'span', bare.length);
      return;
    }

    for (const span of bare) span.runDeferred();
    const spans = bare.concat(trace.takeSpans());
    // One envelope holds one trace: Sentry rejects a mix.
    while (spans.length > 0) {
      const batch = spans.splice(0, MAX_SPANS_PER_ENVELOPE);
      const body = this.#envelopes.write(trace, batch, rate);
      await this.sender.send({ body, category: 'span', quantity: batch.length }, trace.invocation);
    }
  }

  async sendErrors(trace: Trace): Promise<void> {
    const reports = trace.takeReports().filter(() => {
      if (this.#errorCap.take()) return true;
      this.sender.countDropped('backpressure', 'error', 1);
      return false;
    });
    if (reports.length === 0) return;

    const { client, scope } = openSdk(this.project, trace, (parcel) =>
      this.sender.send(parcel, trace.invocation),
    );
    // The SDK finds its client through the current scope. This block is synchronous, so that is ours alone.
    withScope(scope, () => {
      for (const report of reports)
        client.captureEvent(eventFor(report, trace, client.getOptions().stackParser), {}, scope);
    });
    await client.flush(SEND_TIMEOUT_MS);
  }
}
