import { sha256, toBytes } from '../../base/bytes.ts';
import type { Operation } from '../../graphql/operation.ts';
import { holdsNumber, MAX_SOCKET_BYTES } from '../../graphql/tree/print.ts';

export const SUBSCRIPTION_ID = '1';

const FINGERPRINT_LENGTH = 32;

/** A subscription in a form that Dgraph's socket can carry. */
export interface LiveRequest {
  query: string;
  operationName: string | undefined;
  variables: Record<string, unknown>;
}

/**
 * No number may stay among the variables. Dgraph's socket reads each as a float, so it refuses an Int, and
 * one in place of a list of IDs brings the whole Alpha down. Undefined when the subscription can't be made to fit.
 */
export function toLiveRequest({ name, text, variables = {} }: Operation): LiveRequest | undefined {
  if (holdsNumber(variables)) return undefined;
  const request = { query: text, operationName: name, variables };
  const size = toBytes(formatStart(request, '0'.repeat(FINGERPRINT_LENGTH))).length;
  return size <= MAX_SOCKET_BYTES ? request : undefined;
}

/**
 * Dgraph runs one poll for all subscribers of a document, with the credentials of the first. A comment that
 * depends on the credentials keeps that sharing among callers who have the same ones.
 */
export async function startMessage(request: LiveRequest, credentials: object): Promise<string> {
  return formatStart(request, (await sha256(JSON.stringify(credentials))).slice(0, FINGERPRINT_LENGTH));
}

function formatStart(request: LiveRequest, fingerprint: string): string {
  const payload = { ...request, query: `#${fingerprint}\n${request.query}` };
  return JSON.stringify({ id: SUBSCRIPTION_ID, type: 'start', payload });
}
