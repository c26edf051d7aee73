import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { Call } from './call.ts';
import { DgraphFailure, failureOfStatus } from './failure.ts';

interface ControlRequest {
  timeoutMs: number;
  /** Sent as JSON by POST. Without it the request is a GET. */
  body?: unknown;
  accessToken?: string;
}

export interface ControlReply {
  data?: Record<string, unknown> | null;
  errors?: { message: string }[];
}

/** Every request to Dgraph leaves through here. */
export class Upstream {
  readonly #fixedHeaders: Record<string, string>;

  constructor({ DGRAPH_HEADERS }: Pick<DgraphSettings, 'DGRAPH_HEADERS'>) {
    this.#fixedHeaders = DGRAPH_HEADERS;
  }

  /** Goes by the service binding if there is one. */
  fetch({ env }: Call, url: string, init: RequestInit): Promise<Response> {
    // A redirect would carry the gateway's credentials to wherever it points.
    const options: RequestInit = { ...init, redirect: 'manual' };
    return env.DGRAPH ? env.DGRAPH.fetch(url, options) : fetch(url, options);
  }

  /** The gateway's own credentials. They go after the caller's share, which must not override them. */
  credentials(accessToken: string | undefined): Record<string, string> {
    return { ...this.#fixedHeaders, ...(accessToken && { 'x-dgraph-accesstoken': accessToken }) };
  }

  /** A small request of the gateway's own, such as a login or a probe. Throws a DgraphFailure. */
  async ask(call: Call, url: string, request: ControlRequest): Promise<ControlReply> {
    const { timeoutMs, body, accessToken } = request;
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.fetch(call, url, {
        method: body ? 'POST' : 'GET',
        headers: {
          ...this.credentials(accessToken),
          'content-type': 'application/json',
        },
        body: body ? JSON.stringify(body) : undefined,
        signal,
      });
      const text = await response.text();
      if (response.status !== 200) throw failureOfStatus(response.status);
      return JSON.parse(text) ?? {};
    } catch (error) {
      if (error instanceof DgraphFailure) throw error;
      throw new DgraphFailure(
        error instanceof SyntaxError ? 'garbled' : signal.aborted ? 'silent' : 'unreachable',
        'none',
      );
    }
  }
}
