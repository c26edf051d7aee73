interface Failure {
  errors?: { message: string; extensions?: { code?: string } }[];
}

const PATIENCE_MS = 60_000;

/** Sends a request once. Whatever is sent again is the gateway's doing. */
export function post<Body>(url: string, body: object): Promise<Partial<Body> & Failure> {
  return fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(PATIENCE_MS),
  })
    .then((response) => response.json())
    .catch((error) => ({ errors: [{ message: `No reply: ${error.cause ?? error}` }] })) as Promise<
    Partial<Body> & Failure
  >;
}

export function outcomeOf(reply: Failure, hasResult: boolean): { code: string; detail?: string } {
  const code = hasResult && !reply.errors ? 'OK' : reply.errors?.[0]?.extensions?.code;
  return code ? { code } : { code: 'UNEXPLAINED', detail: JSON.stringify(reply) };
}
