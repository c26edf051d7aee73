import { PUBLIC_GATEWAY_URL } from 'astro:env/client';
import { tracer } from './trace.ts';

export const gatewayUrl = PUBLIC_GATEWAY_URL.replace(/\/+$/, '');

interface Reply {
  data?: unknown;
  errors?: { message: string; extensions?: { code?: string } }[];
}

/** A rule's refusals, the resolver's own error, and Dgraph's complaints about the input, such as a duplicate name, which carry no code. */
const MISTAKES = ['FORBIDDEN', 'BAD_INPUT', 'NONE_LEFT', undefined];

export class GatewayError extends Error {
  override name = 'GatewayError';
  readonly code: string | undefined;
  readonly isCallerMistake: boolean;

  constructor(status: number, { errors = [] }: Reply) {
    super(errors.map(({ message }) => message).join('; ') || `The gateway answered ${status}.`);
    this.code = errors[0]?.extensions?.code;
    this.isCallerMistake =
      status < 500 &&
      errors.length > 0 &&
      errors.every(({ extensions }) => MISTAKES.includes(extensions?.code));
  }
}

export async function request<Body>(path: string, init?: RequestInit): Promise<Body> {
  const response = await tracer.fetch(gatewayUrl + path, init);
  const isJson = response.headers.get('content-type')?.includes('json');
  const body: Reply = isJson ? await response.json() : {};
  if (!response.ok || body.errors) throw new GatewayError(response.status, body);
  return body as Body;
}

export async function graphql<Data>(query: string, variables?: object): Promise<Data> {
  const { data } = await request<{ data: Data }>('/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
  });
  return data;
}
