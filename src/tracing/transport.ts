import {
  type BaseTransportOptions,
  createTransport,
  suppressTracing,
  type Transport,
  type TransportMakeRequestResponse,
  type TransportRequest,
} from '@sentry/core';

export const SEND_TIMEOUT_MS = 5000;
const MAX_QUEUED = 256;

type Send = () => PromiseLike<TransportMakeRequestResponse>;

/**
 * Envelopes wait until a request flushes them, since workerd ties a fetch to the request that made it. The
 * SDK's Cloudflare transport does the same, but is only reachable through its request wrapper.
 */
export function makeTransport(options: BaseTransportOptions): Transport {
  let queue: Send[] = [];
  return createTransport(options, (request) => post(options.url, request), {
    $: [],
    add(send) {
      if (queue.length < MAX_QUEUED) queue.push(send);
      return Promise.resolve({});
    },
    async drain() {
      const sends = queue;
      queue = [];
      await Promise.allSettled(sends.map((send) => send()));
      return true;
    },
  });
}

async function post(url: string, { body }: TransportRequest): Promise<TransportMakeRequestResponse> {
  // AbortSignal.timeout can't be cancelled, and its timer would keep the request's context for the whole wait.
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), SEND_TIMEOUT_MS);
  try {
    const response = await suppressTracing(() =>
      fetch(url, { method: 'POST', body, signal: controller.signal }),
    );
    await response.arrayBuffer();
    return {
      statusCode: response.status,
      headers: {
        'x-sentry-rate-limits': response.headers.get('x-sentry-rate-limits'),
        'retry-after': response.headers.get('retry-after'),
      },
    };
  } finally {
    clearTimeout(timer);
  }
}
