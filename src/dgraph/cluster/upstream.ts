import { GatewayError } from '../../base/errors.ts';
import type { Call } from '../../call.ts';
import type { DgraphSettings } from '../../config/dgraph-settings.ts';
import { DgraphFailure } from '../errors/failure.ts';
import { failureOfFetch, failureOfResponse } from '../errors/proxies.ts';

interface ControlRequest {
  timeoutMs: number;
  /** Sent as JSON by POST. Without it the request is a GET. */
  body?: unknown;
  accessToken?: string;
  /** A caller's share of the headers. */
  headers?: Record<string, string>;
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

  /** Goes by the service binding if there is one. The caller holds one of the invocation's connections. */
  fetch({ env, invocation }: Call, url: string, init: RequestInit): Promise<Response> {
    invocation.count();
    // A redirect would carry the gateway's credentials to wherever it points.
    init.redirect = 'manual';
    return env.DGRAPH ? env.DGRAPH.fetch(url, init) : fetch(url, init);
  }

  /** The gateway's own credentials. The caller's share of the headers must not override them. */
  credentials(accessToken: string | undefined): Readonly<Record<string, string>> {
    return accessToken ? { ...this.#fixedHeaders, 'x-dgraph-accesstoken': accessToken } : this.#fixedHeaders;
  }

  /** A small request of the gateway's own, such as a login or a probe. Throws a DgraphFailure, or that no subrequest is left. */
  async ask(call: Call, url: string, request: ControlRequest): Promise<ControlReply> {
    const { timeoutMs, body, accessToken } = request;
    await call.invocation.enter('control');
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.fetch(call, url, {
        method: body ? 'POST' : 'GET',
        headers: {
          ...request.headers,
          ...this.credentials(accessToken),
          'content-type': 'application/json',
        },
        body: body ? JSON.stringify(body) : undefined,
        signal,
      });
      if (response.status !== 200) throw await failureOfResponse(response);
      return JSON.parse(await response.text()) ?? {};
    } catch (thrown) {
      const error = call.invocation.explainOwn(thrown);
      if (error instanceof DgraphFailure || error instanceof GatewayError) throw error;
      if (error instanceof SyntaxError) throw new DgraphFailure('garbled', 'none');
      if (signal.aborted) throw new DgraphFailure('silent', 'none');
      throw new DgraphFailure('unreachable', 'none', failureOfFetch(error).diagnosis);
    } finally {
      call.invocation.leave('control');
    }
  }
}
