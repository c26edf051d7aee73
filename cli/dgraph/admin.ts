import { PermanentError, retry } from './retry.ts';

export type HeaderMap = Record<string, string>;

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
    const [health] = (await (await fetch(`${url}/health`, { headers })).json()) as { indexing?: string[] }[];
    if (health?.indexing?.length) throw new Error(`it is still indexing ${health.indexing.join(', ')}`);
  });
}

/** Dgraph's complaints about a schema, without loading it. Most begin with "input:<line>: ". */
export async function findSchemaProblems(
  url: string,
  schema: string,
  headers: HeaderMap = {},
): Promise<string[]> {
  const reply = await fetch(`${url}/admin/schema/validate`, { method: 'POST', headers, body: schema });
  // It reports success as an error too.
  const { errors } = (await reply.json()) as { errors: { message: string }[] };
  return reply.ok ? [] : errors.map(({ message }) => message);
}

export function callGraphql<Data>(
  endpoint: string,
  query: string,
  variables: object,
  headers: HeaderMap = {},
): Promise<Data> {
  return post(endpoint, { query, variables }, headers);
}

export function queryDql<Data>(url: string, query: string, headers: HeaderMap = {}): Promise<Data> {
  return retry('Dgraph to answer a query', () => post<Data>(`${url}/query?ro=true`, { query }, headers));
}

/** `DATA` keeps the schema. */
export async function drop(url: string, what: 'DATA' | 'ALL'): Promise<void> {
  await retry('Dgraph to delete its data', () => post(`${url}/alter`, { drop_op: what }, {}));
  if (what === 'ALL') await waitUntilServed(url, '');
}

async function post<Data>(endpoint: string, body: object, headers: HeaderMap): Promise<Data> {
  const reply = await fetch(endpoint, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(30_000),
  });
  const { data, errors } = (await reply.json()) as { data: Data; errors?: { message: string }[] };
  if (!errors) return data;
  const message = `Dgraph refused: ${errors.map((error) => error.message).join('; ')}`;
  throw TRANSIENT.test(message) ? new Error(message) : new PermanentError(message);
}
