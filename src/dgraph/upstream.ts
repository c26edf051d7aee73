import type { Call } from '../transports/http/exchange.ts';
import { Fault, faultOfStatus } from './failure.ts';

/** Every request to Dgraph leaves through here: by the service binding if there is one. */
export function fetchDgraph({ env }: Pick<Call, 'env'>, url: string, init: RequestInit): Promise<Response> {
  // A redirect would carry the gateway's credentials to wherever it points.
  const options: RequestInit = { ...init, redirect: 'manual' };
  return env.DGRAPH ? env.DGRAPH.fetch(url, options) : fetch(url, options);
}

/** The caller's share of the upstream headers: its token, and what FORWARD_HEADERS lists. */
export function callerHeaders({ request, caller, runtime: { config } }: Call): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const name of config.FORWARD_HEADERS) {
    const value = request.headers.get(name);
    // Forwarding Dgraph's own header as it came would go round the check of the token.
    if (value !== null && name !== config.DGRAPH_AUTH_HEADER) headers[name] = value;
  }
  if (config.DGRAPH_AUTH_HEADER && caller.token) headers[config.DGRAPH_AUTH_HEADER] = caller.token;
  return headers;
}

/** The gateway's own credentials. They go after the caller's share, which must not override them. */
export function gatewayHeaders({ runtime }: Call, accessToken: string | undefined): Record<string, string> {
  return { ...runtime.config.DGRAPH_HEADERS, ...(accessToken && { 'x-dgraph-accesstoken': accessToken }) };
}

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

/** A small request of the gateway's own, such as a login or a probe. Throws a Fault. */
export async function askDgraph(call: Call, url: string, request: ControlRequest): Promise<ControlReply> {
  const { timeoutMs, body, accessToken } = request;
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const response = await fetchDgraph(call, url, {
      method: body ? 'POST' : 'GET',
      headers: {
        ...gatewayHeaders(call, accessToken),
        'content-type': 'application/json',
      },
      body: body ? JSON.stringify(body) : undefined,
      signal,
    });
    const text = await response.text();
    if (response.status !== 200) throw faultOfStatus(response.status);
    return JSON.parse(text) ?? {};
  } catch (error) {
    if (error instanceof Fault) throw error;
    throw new Fault(
      error instanceof SyntaxError ? 'garbled' : signal.aborted ? 'silent' : 'unreachable',
      'none',
    );
  }
}
