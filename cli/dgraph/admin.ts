import { PermanentError, retry } from './retry.ts';

export type HeaderMap = Record<string, string>;
type Reviver = Parameters<typeof JSON.parse>[1];

// Whole phrases, since a message may also name a user's type, such as Connection.
const TRANSIENT =
  /please retry|not ready|code = Unavailable|(no|unhealthy) connection|connection (error|refused)|already running|errIndexingInProgress|lazy-load/i;

/** Sets the GraphQL schema, and resolves once the Alpha at `url` serves it. An invalid one fails at once. */
export async function applySchema(url: string, schema: string, headers: HeaderMap = {}): Promise<void> {
  await retry('Dgraph to accept the schema', () =>
    callGraphql(
      `${url}/admin`,
      'mutation ($schema: String!) { updateGQLSchema(input: { set: { schema: $schema } }) { gqlSchema { id } } }',
      { schema },
      headers,
    ),
  );
  await waitUntilServed(url, schema, headers);
}

/** Dgraph answers before it has swapped a schema in; this query reads the one being served. */
function waitUntilServed(url: string, schema: string, headers: HeaderMap = {}): Promise<void> {
  return retry('Dgraph to serve the schema', async () => {
    const { getGQLSchema } = await callGraphql<{ getGQLSchema: { schema: string } | null }>(
      `${url}/admin`,
      '{ getGQLSchema { schema } }',
      {},
      headers,
    );
    if ((getGQLSchema?.schema ?? '') !== schema) throw new Error('it still serves the previous one');
    const indexing = await findIndexing(url, headers);
    if (indexing.length > 0) throw new Error(`it is still indexing ${indexing.join(', ')}`);
  });
}

/** The predicates whose indexes are being built. None where a proxy keeps /health private. */
export async function findIndexing(url: string, headers: HeaderMap): Promise<string[]> {
  const reply = await send(`${url}/health`, { headers });
  if (reply.status >= 300 && reply.status < 500) return [];
  const [health] = (await reply.json()) as { indexing?: string[] }[];
  return health?.indexing ?? [];
}

/** The text that Dgraph has saved, which it may not serve yet. Empty if there is none. */
export async function readStoredSchema(url: string, headers: HeaderMap): Promise<string> {
  const query = '{ saved(func: has(dgraph.graphql.schema)) { sdl: dgraph.graphql.schema } }';
  const { saved } = await queryDql<{ saved: { sdl: string }[] }>(url, query, headers);
  return saved.at(-1)?.sdl ?? '';
}

/** Dgraph's complaints about a schema, without loading it. Most begin with "input:<line>: ". */
export async function findSchemaProblems(
  url: string,
  schema: string,
  headers: HeaderMap = {},
): Promise<string[]> {
  const reply = await send(`${url}/admin/schema/validate`, { method: 'POST', headers, body: schema });
  // It reports success as an error too.
  const { errors } = ((await reply.json().catch(() => undefined)) ?? {}) as {
    errors?: { message: string }[];
  };
  if (!Array.isArray(errors) || ![200, 400].includes(reply.status)) throw unexpected(reply);
  const lines = reply.ok ? [] : errors.map(({ message }) => message);
  // It makes an error of each line, even within a rule that it quotes.
  return lines.join('\n').match(/(?:`[^`]*`|[^\n])+/g) ?? [];
}

export function callGraphql<Data>(
  endpoint: string,
  query: string,
  variables: object,
  headers: HeaderMap = {},
): Promise<Data> {
  return post(endpoint, { query, variables }, headers);
}

export function queryDql<Data>(
  url: string,
  query: string,
  headers: HeaderMap = {},
  reviver?: Reviver,
): Promise<Data> {
  return retry('Dgraph to answer a query', () =>
    post<Data>(`${url}/query?ro=true`, { query }, headers, reviver),
  );
}

/** `DATA` keeps the schema. */
export async function drop(url: string, what: 'DATA' | 'ALL'): Promise<void> {
  await retry('Dgraph to delete its data', () => post(`${url}/alter`, { drop_op: what }, {}));
  if (what === 'ALL') await waitUntilServed(url, '');
}

async function post<Data>(
  endpoint: string,
  body: object,
  headers: HeaderMap,
  reviver?: Reviver,
): Promise<Data> {
  const reply = await send(endpoint, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  });
  if (!reply.ok) throw unexpected(reply);
  const { data, errors } = JSON.parse(await reply.text(), reviver) as {
    data: Data;
    errors?: { message: string }[];
  };
  if (!errors) return data;
  const message = `Dgraph refused: ${errors.map((error) => error.message).join('; ')}`;
  throw TRANSIENT.test(message) ? new Error(message) : new PermanentError(message);
}

/** A redirect would carry the credentials to wherever it points. */
function send(endpoint: string, init: RequestInit): Promise<Response> {
  return fetch(endpoint, { ...init, redirect: 'manual', signal: AbortSignal.timeout(30_000) });
}

function unexpected({ url, status }: Response): Error {
  const message = `${new URL(url).pathname} answered with the status ${status}, and not as Dgraph does.`;
  return status >= 500 ? new Error(message) : new PermanentError(message);
}
