import { PermanentError, retry } from './retry.ts';

type HeaderMap = Record<string, string>;

const TRANSIENT = /retry|not ready|unavailable|connection|already running|errIndexingInProgress|lazy-load/i;

/** Sets the GraphQL schema, and resolves once the Alpha at `url` serves it. An invalid one fails at once. */
export async function applySchema(url: string, schema: string, headers: HeaderMap = {}): Promise<void> {
  const { updateGQLSchema } = await retry('Dgraph to accept the schema', () =>
    callGraphql<{ updateGQLSchema: { gqlSchema: { generatedSchema: string } } }>(
      `${url}/admin`,
      'mutation ($schema: String!) { updateGQLSchema(input: { set: { schema: $schema } }) { gqlSchema { generatedSchema } } }',
      { schema },
      headers,
    ),
  );
  const { generatedSchema } = updateGQLSchema.gqlSchema;

  // Dgraph answers before it has swapped the schema in; this query reads the one being served.
  await retry('Dgraph to serve the schema', async () => {
    const { getGQLSchema } = await callGraphql<{ getGQLSchema: { generatedSchema: string } | null }>(
      `${url}/admin`,
      '{ getGQLSchema { generatedSchema } }',
      {},
      headers,
    );
    if (getGQLSchema?.generatedSchema !== generatedSchema)
      throw new Error('it still serves the previous one');
    const [health] = (await (await fetch(`${url}/health`)).json()) as { indexing?: string[] }[];
    if (health?.indexing?.length) throw new Error(`it is still indexing ${health.indexing.join(', ')}`);
  });
}

export async function callGraphql<Data>(
  endpoint: string,
  query: string,
  variables: object,
  headers: HeaderMap = {},
): Promise<Data> {
  const reply = await fetch(endpoint, {
    method: 'POST',
    headers: { ...headers, 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
    signal: AbortSignal.timeout(30_000),
  });
  const { data, errors } = (await reply.json()) as { data: Data; errors?: { message: string }[] };
  if (!errors) return data;
  const message = `Dgraph refused: ${errors.map((error) => error.message).join('; ')}`;
  throw TRANSIENT.test(message) ? new Error(message) : new PermanentError(message);
}
