import type { GraphQLFormattedError } from 'graphql';

/** Keeps the command's own requests out of the inbox. */
export const UNSAMPLED = { 'sentry-trace': `${'1'.repeat(32)}-${'1'.repeat(16)}-0` };

export interface Answer<Data> {
  data?: Data | null;
  error?: GraphQLFormattedError;
}

/** Sends a read. A reply that is not GraphQL, or none, gives an answer with neither data nor error. */
export async function ask<Data = Record<string, unknown>>(
  endpoint: string,
  query: string,
  headers: Record<string, string> = {},
): Promise<Answer<Data>> {
  const request = fetch(endpoint, {
    method: 'POST',
    headers: { ...headers, ...UNSAMPLED, 'content-type': 'application/json' },
    body: JSON.stringify({ query }),
  });
  return request.then(readAnswer<Data>, () => ({}));
}

async function readAnswer<Data>(response: Response): Promise<Answer<Data>> {
  const body = (await response.json().catch(() => null)) as {
    data?: Data;
    errors?: GraphQLFormattedError[];
  } | null;
  return { data: body?.data, error: body?.errors?.[0] };
}

/** The gateway checks its own settings, and names the wrong ones in every reply. Those are thrown. */
export async function isGateway(health?: Response): Promise<boolean> {
  if (!health) return false;
  const { error } = await readAnswer(health);
  if (error?.extensions?.code === 'INVALID_SETTINGS') throw new Error(error.message);
  return health.ok && health.headers.has('x-trace-id');
}
