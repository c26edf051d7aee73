import { PUBLIC_GATEWAY_URL } from 'astro:env/client';

export const gatewayUrl = PUBLIC_GATEWAY_URL.replace(/\/+$/, '');

interface Reply {
  data?: unknown;
  errors?: { message: string; extensions?: { code?: string } }[];
}

export class GatewayError extends Error {
  override name = 'GatewayError';
  /** Dgraph's complaints about the input, such as a duplicate name, carry no code. */
  readonly isCallerMistake: boolean;

  constructor(status: number, { errors = [] }: Reply) {
    super(errors.map(({ message }) => message).join('; ') || `The gateway answered ${status}.`);
    this.isCallerMistake =
      status < 500 && errors.length > 0 && errors.every((error) => !error.extensions?.code);
  }
}

/** A `JSON.parse` reviver for Int64, which Dgraph sends as a bare number that may be past 2^53. */
export function keepInt64(key: string, value: unknown, context?: { source?: string }): unknown {
  return key === 'distanceKm' && typeof value === 'number' ? BigInt(context?.source ?? value) : value;
}

export async function request<Body>(path: string, init: RequestInit): Promise<Body> {
  const response = await fetch(gatewayUrl + path, init);
  const isJson = response.headers.get('content-type')?.includes('json');
  const body: Reply = isJson ? JSON.parse(await response.text(), keepInt64) : {};
  if (!response.ok || body.errors) throw new GatewayError(response.status, body);
  return body as Body;
}

export async function graphql<Data>(query: string, variables: object, baggage: string): Promise<Data> {
  const { data } = await request<{ data: Data }>('/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json', baggage },
    body: JSON.stringify({ query, variables }),
  });
  return data;
}
