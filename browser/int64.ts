/**
 * A `JSON.parse` reviver that turns an integer past 2^53 into a string of its digits. Dgraph sends `Int64` as a
 * bare number, which JavaScript would round, and takes such a string back as input.
 */
export function keepInt64(_key: string, value: unknown, context?: { source?: string }): unknown {
  const isRounded = typeof value === 'number' && !Number.isSafeInteger(value);
  return isRounded && /^-?\d+$/.test(context?.source ?? '') ? context?.source : value;
}

/** Waits for a JSON reply's body, and quotes its long integers so that any client's own parser keeps them. */
export async function withExactInt64(response: Response): Promise<Response> {
  if (!/^application\/([\w-]+\+)?json\b/.test(response.headers.get('content-type') ?? '')) return response;
  const text = await response.clone().text();
  if (!/\d{16}/.test(text)) return response;
  try {
    return new Response(JSON.stringify(JSON.parse(text, keepInt64)), response);
  } catch {
    // The client has its own way to report a broken reply.
    return response;
  }
}
