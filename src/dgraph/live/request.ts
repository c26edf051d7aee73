import { Kind, stripIgnoredCharacters, type TypeNode } from 'graphql';
import { sha256, toBytes } from '../../base/bytes.ts';
import { isExactNumber, isRecord } from '../../base/json.ts';
import { writeOperation } from '../../graphql/document/rewriting.ts';
import type { Operation } from '../../graphql/operation.ts';

export const SUBSCRIPTION_ID = '1';

// Dgraph closes its socket on a longer message.
const MAX_MESSAGE_BYTES = 4096;
const FINGERPRINT_LENGTH = 32;
const NUMERIC_TYPE = /^(Int|Int64|Float)$/;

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
export function toLiveRequest({ name, reading, edits }: Operation): LiveRequest | undefined {
  if (!reading) return undefined;
  const { definition, fragments } = reading.plan;
  const variables: Record<string, unknown> = Object.create(null);
  // Written into the document, a number keeps its type and its digits.
  const inlined = new Set<string>();
  for (const { variable, type } of definition.variableDefinitions ?? []) {
    const key = variable.name.value;
    const value = reading.variables.get(key);
    if (!holdsNumber(value)) variables[key] = value;
    else if (isNumeric(value, type)) inlined.add(key);
    else return undefined;
  }
  const query = stripIgnoredCharacters(
    writeOperation(definition, fragments, reading.variables, inlined, edits),
  );
  const request = { query, operationName: name, variables };
  const size = toBytes(formatStart(request, '0'.repeat(FINGERPRINT_LENGTH))).length;
  return size <= MAX_MESSAGE_BYTES ? request : undefined;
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

const isNumber = (value: unknown) => typeof value === 'number' || isExactNumber(value);

function holdsNumber(value: unknown): boolean {
  return Array.isArray(value) || isRecord(value) ? Object.values(value).some(holdsNumber) : isNumber(value);
}

function isNumeric(value: unknown, type: TypeNode): boolean {
  if (type.kind === Kind.NON_NULL_TYPE) return isNumeric(value, type.type);
  if (type.kind === Kind.NAMED_TYPE) return isNumber(value) && NUMERIC_TYPE.test(type.name.value);
  return Array.isArray(value) && value.every((item) => isNumeric(item, type.type));
}
