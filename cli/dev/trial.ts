import { type Answer, ask, UNSAMPLED } from './ask.ts';
import type { Database } from './running-database.ts';
import { findSampleQueries } from './sample-queries.ts';
import { findTrustedQueries } from './trusted-queries.ts';

export const ANY_SCHEMA_QUERY = '{ __typename }';
const MAX_TRIES = 10;

/** What came of trying the gateway before its address is printed. */
export interface Trial {
  warning?: string;
  /** One that worked, or that only lacked credentials. */
  query?: string;
  /** The header for those credentials. */
  tokenHeader?: string;
}

/** Sends nothing but reads. */
export async function tryGateway(gatewayUrl: string, database: Database, env?: string): Promise<Trial> {
  const endpoint = `${gatewayUrl}/graphql`;
  const [ready, { data, error }] = await Promise.all([
    fetch(`${gatewayUrl}/ready`, { headers: UNSAMPLED }),
    ask(endpoint, ANY_SCHEMA_QUERY),
  ]);
  const code = String(error?.extensions?.code);
  // On a busy machine the check for readiness can time out although queries work.
  if (ready.status === 503 && !data && !database.url) {
    const reason = code.startsWith('DGRAPH_') ? `${code}: ${error?.message}` : 'It is not ready.';
    return { warning: `The gateway can't use the Dgraph at DGRAPH_URL, so requests will fail. ${reason}` };
  }

  // A caller without credentials is not told whether its document is trusted.
  const mayBeStrict = code === 'UNTRUSTED_DOCUMENT' || code === 'UNAUTHENTICATED';
  const trusted = mayBeStrict ? await findTrustedQueries(env) : undefined;
  const queries = trusted ?? database.sampleQueries ?? (await findSampleQueries(endpoint));
  return (
    (await chooseQuery(endpoint, queries.slice(0, MAX_TRIES), database)) ??
    (trusted ? undefined : await chooseQuery(endpoint, [ANY_SCHEMA_QUERY], database)) ??
    {}
  );
}

/** The first query that finds something, else the first that works, else the first that a token would mend. */
async function chooseQuery(
  endpoint: string,
  queries: string[],
  database: Database,
): Promise<Trial | undefined> {
  let empty: Trial | undefined;
  let locked: Trial | undefined;
  for (const query of queries) {
    const answer = await ask(endpoint, query);
    if (hasNodes(answer)) return { query };
    if (answer.data && !answer.error) empty ??= { query };
    if (answer.error?.message.includes('valid JWT is required'))
      locked ??= { query, tokenHeader: database.tokenHeader ?? 'authorization' };
    if (answer.error?.extensions?.code === 'UNAUTHENTICATED')
      locked ??= { query, tokenHeader: 'authorization' };
  }
  return empty ?? locked;
}

/** Code Generator adds `__typename` to the root of a query too. */
function hasNodes({ data, error }: Answer<Record<string, unknown>>): boolean {
  const values = Object.values(data ?? {}).flat();
  return !error && values.some((value) => typeof value === 'object' && value !== null);
}
