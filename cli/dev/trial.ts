import { type Answer, ask, UNSAMPLED } from './ask.ts';
import type { Database } from './database.ts';
import { findSampleQueries } from './sample-queries.ts';
import { findTrustedQueries } from './trusted-queries.ts';

export const ANY_SCHEMA = { query: '{ __typename }' };
const MAX_TRIES = 10;

interface Body {
  query?: string;
  documentId?: string;
}

/** What came of trying the gateway before its address is printed. */
export interface Trial {
  warning?: string;
  /** A request that worked, or that only lacked credentials. */
  body?: Body;
  /** The header for those credentials. */
  tokenHeader?: string;
}

/** Sends nothing but reads. */
export async function tryGateway(
  gatewayUrl: string,
  { sampleQueries, tokenHeader }: Database,
): Promise<Trial> {
  const endpoint = `${gatewayUrl}/graphql`;
  const [ready, { data, error }] = await Promise.all([
    fetch(`${gatewayUrl}/ready`, { headers: UNSAMPLED }),
    ask(endpoint, ANY_SCHEMA),
  ]);
  const code = String(error?.extensions?.code);
  // On a busy machine the check for readiness can time out although queries work.
  if (ready.status === 503 && !data) {
    const reason = code.startsWith('DGRAPH_') ? `${code}: ${error?.message}` : 'It is not ready.';
    const warning = `The gateway can't use the Dgraph at DGRAPH_URL, so requests will fail. ${reason}`;
    return { warning, body: code === 'UNTRUSTED_DOCUMENT' ? undefined : ANY_SCHEMA };
  }
  if (code === 'UNTRUSTED_DOCUMENT') return chooseRequest(endpoint, await findTrustedQueries(), tokenHeader);

  const queries = sampleQueries ?? (await findSampleQueries(endpoint));
  return chooseRequest(
    endpoint,
    [...queries.slice(0, MAX_TRIES).map((query) => ({ query })), ANY_SCHEMA],
    tokenHeader,
  );
}

/** The first request that finds something, else the first that works, else the first that a token would mend. */
async function chooseRequest(
  endpoint: string,
  bodies: Body[],
  dgraphHeader = 'authorization',
): Promise<Trial> {
  let empty: Trial | undefined;
  let locked: Trial | undefined;
  for (const body of bodies.slice(0, MAX_TRIES + 1)) {
    // It works on any schema, and shows nothing of this one.
    if (body === ANY_SCHEMA && (empty || locked)) break;
    const answer = await ask(endpoint, body);
    if (hasNodes(answer)) return { body };
    if (answer.data && !answer.error) empty ??= { body };
    if (answer.error?.extensions?.code === 'UNAUTHENTICATED')
      return empty ?? { body, tokenHeader: 'authorization' };
    if (answer.error?.message.includes('valid JWT is required'))
      locked ??= { body, tokenHeader: dgraphHeader };
  }
  return empty ?? locked ?? {};
}

function hasNodes({ data, error }: Answer<Record<string, unknown>>): boolean {
  return !error && Object.values(data ?? {}).some((value) => [value ?? []].flat().length > 0);
}
