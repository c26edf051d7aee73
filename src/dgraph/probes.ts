import type { Call } from '../transports/http/exchange.ts';
import { faultOfDqlError, faultOfGraphqlError } from './error-texts.ts';
import { Fault } from './failure.ts';
import { askDgraph } from './upstream.ts';

export const PROBE_TIMEOUT_MS = 1000;

/**
 * Whether an Alpha can run a read. `/health` stays green on one that has lost its quorum or its Zero, whereas
 * this read needs both: a timestamp from Zero, and an index that Raft has brought up to it. A query that names no
 * predicate would pass without a quorum.
 */
export async function canRead(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
  const body = { query: '{ probe(func: type(DgraphEdgeProbe), first: 1) { uid } }' };
  try {
    const reply = await askDgraph(call, `${alphaUrl}/query?ro=true`, {
      body,
      accessToken,
      timeoutMs: PROBE_TIMEOUT_MS,
    });
    const fault = reply.errors?.[0] && faultOfDqlError(reply.errors[0]);
    return !fault?.isTransient || fault.kind === 'staleLogin';
  } catch (error) {
    // A proxy may keep /query private, which says nothing about the Alpha.
    const isPrivate = error instanceof Fault && /^HTTP 4(?!29)/.test(error.diagnosis ?? '');
    return isPrivate && servesGraphql(call, alphaUrl, accessToken);
  }
}

/** Whether an Alpha's process answers at all, as it does while it waits for a leader or runs a slow query. */
export function isRunning(call: Call, alphaUrl: string): Promise<boolean> {
  return askDgraph(call, `${alphaUrl}/health`, { timeoutMs: PROBE_TIMEOUT_MS }).then(
    () => true,
    ({ kind }: Fault) => kind !== 'silent' && kind !== 'unreachable',
  );
}

/** Whether an Alpha is up, has a GraphQL schema and can run a read. */
export async function canAnswerGraphql(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
  const checks = await Promise.all([
    servesGraphql(call, alphaUrl, accessToken),
    canRead(call, alphaUrl, accessToken),
    askDgraph(call, `${alphaUrl}/health`, { accessToken, timeoutMs: PROBE_TIMEOUT_MS }).catch(() => false),
  ]);
  return checks.every(Boolean);
}

async function servesGraphql(call: Call, alphaUrl: string, accessToken?: string): Promise<boolean> {
  const request = { body: { query: '{ __typename }' }, accessToken, timeoutMs: PROBE_TIMEOUT_MS };
  try {
    const { data, errors = [] } = await askDgraph(call, `${alphaUrl}/graphql`, request);
    // With introspection off, Dgraph refuses `__typename`, and that refusal is a GraphQL answer too.
    return (Boolean(data) || errors.length > 0) && !errors.some((error) => faultOfGraphqlError(error));
  } catch {
    return false;
  }
}
