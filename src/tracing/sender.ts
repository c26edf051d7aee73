import { getClient, suppressTracing } from '@sentry/cloudflare';
import {
  type DataCategory,
  type EventDropReason,
  isRateLimited,
  type Outcome,
  type RateLimits,
  updateRateLimits,
} from 'sentry-helpers';
import { concat, toBytes } from '../base/bytes.ts';
import type { Invocation } from '../base/invocation.ts';
import type { Dsn } from '../config/dsn.ts';

export const SEND_TIMEOUT_MS = 5000;

/** An envelope that is ready to go, and what would be lost with it. */
export interface Parcel {
  body: string | Uint8Array;
  category: DataCategory;
  quantity: number;
}

type DropReason = EventDropReason | 'backpressure';
type Loss = Omit<Outcome, 'reason'> & { reason: DropReason };

/**
 * Posts envelopes, each within the request that made it, since workerd ties a fetch to its request. It obeys
 * Sentry's rate limits, and tells Sentry what was dropped in a client report on the next envelope.
 */
export class Sender {
  readonly #url: string;
  #limits: RateLimits = {};
  #losses: Loss[] = [];

  constructor(dsn: Dsn) {
    this.#url = dsn.envelopeUrl;
  }

  /** Whether Sentry has asked for none of these at present. */
  isBackingOff(category: DataCategory): boolean {
    return isRateLimited(this.#limits, category);
  }

  countDropped(reason: DropReason, category: DataCategory, quantity: number): void {
    const loss = this.#losses.find((known) => known.reason === reason && known.category === category);
    if (loss) loss.quantity += quantity;
    else this.#losses.push({ reason, category, quantity });
  }

  /** Never rejects. */
  async send({ body, category, quantity }: Parcel, invocation: Invocation): Promise<void> {
    if (this.isBackingOff(category)) return this.countDropped('ratelimit_backoff', category, quantity);
    const losses = this.#losses.splice(0);
    let reason: DropReason = 'queue_overflow';
    try {
      const status = await invocation.subrequest('report', () => {
        reason = 'network_error';
        return this.#post(withClientReport(body, losses));
      });
      // With a 429, Sentry has taken the client report, and counts by itself what it turned away.
      if (status < 300 || status === 429) return;
      reason = 'send_error';
    } catch {
      if (invocation.isSpent) reason = 'queue_overflow';
    }
    this.countDropped(reason, category, quantity);
    for (const loss of losses) this.countDropped(loss.reason, loss.category, loss.quantity);
  }

  async #post(body: Parcel['body']): Promise<number> {
    // AbortSignal.timeout can't be cancelled, and its timer would keep the request's context for the whole wait.
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(), SEND_TIMEOUT_MS);
    try {
      const post = () => fetch(this.#url, { method: 'POST', body, signal: controller.signal });
      // In an app that uses the SDK, this fetch would otherwise get a span.
      const response = await (getClient() ? suppressTracing(post) : post());
      const { status, headers } = response;
      const limits = headers.get('x-sentry-rate-limits');
      if (limits || status >= 300) {
        this.#limits = updateRateLimits(this.#limits, {
          statusCode: status,
          headers: { 'x-sentry-rate-limits': limits, 'retry-after': headers.get('retry-after') },
        });
      }
      // Read to its end, so that the connection can be used again.
      await response.arrayBuffer();
      return status;
    } finally {
      clearTimeout(timer);
    }
  }
}

function withClientReport(body: Parcel['body'], losses: Loss[]): Parcel['body'] {
  if (losses.length === 0) return body;
  const report = JSON.stringify({ timestamp: Date.now() / 1000, discarded_events: losses });
  const item = `\n{"type":"client_report"}\n${report}`;
  return typeof body === 'string' ? body + item : concat([body, toBytes(item)]);
}
