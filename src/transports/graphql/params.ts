import { GatewayError, quoted } from '../../base/errors.ts';
import { isRecord, parseCallerJson } from '../../base/json.ts';
import type { GraphqlParams } from '../../pipeline/document-source.ts';
import { parseForm } from '../http/form.ts';

// The last three are how GraphQL over HTTP, Relay and Relay's older guides name a document's id.
const KEYS = ['query', 'operationName', 'variables', 'extensions', 'documentId', 'doc_id', 'id'];

export function parseParams(raw: unknown): GraphqlParams {
  if (!isRecord(raw))
    throw badRequest('A GraphQL request must be a JSON object, such as {"query":"{ __typename }"}.');
  for (const key in raw) {
    // Dgraph takes these in any case. Ignoring one here would silently change the request.
    const meant = KEYS.includes(key)
      ? undefined
      : KEYS.find((known) => known.toLowerCase() === key.toLowerCase());
    // Dgraph's Go types write an empty `Extensions`. Beside a query, neither that nor an id changes anything.
    const isIdle = raw[key] === null || (raw.query && (meant === 'extensions' || meant === 'id'));
    if (meant && !isIdle && !(meant in raw))
      throw badRequest(`The parameter ${quoted(key)} must be spelled "${meant}".`);
  }

  const query = optionalText(raw.query, 'query');
  // Beside a query, `id` is some client's own request id.
  const documentId = raw.documentId ?? raw.doc_id ?? (query === undefined ? raw.id : undefined);
  const params = {
    query,
    operationName: optionalText(raw.operationName, 'operationName'),
    variables: optionalMap(raw.variables, 'variables'),
    documentId: optionalText(typeof documentId === 'number' ? String(documentId) : documentId, 'documentId'),
    persistedHash: persistedHashIn(optionalMap(raw.extensions, 'extensions')),
  };
  if ((query ?? params.documentId ?? params.persistedHash) === undefined)
    throw badRequest('The request has no "query".');
  return params;
}

/** The parameters in a query string, as `parseParams` takes them. */
export function paramsInUrl({ search }: URL): Record<string, string> {
  const raw: Record<string, string> = Object.create(null);
  for (const [key, value] of parseForm(search.slice(1))) {
    if (key in raw && KEYS.includes(key)) throw badRequest(`The parameter "${key}" is given more than once.`);
    raw[key] = value;
  }
  return raw;
}

function optionalText(value: unknown, name: string): string | undefined {
  if (value === undefined || value === null || value === '') return undefined;
  if (typeof value !== 'string') throw badRequest(`"${name}" must be a string.`);
  return value;
}

function optionalMap(value: unknown, name: string): Record<string, unknown> | undefined {
  // A query string can only carry a map as JSON text, and older clients do the same in a body.
  const map = typeof value === 'string' ? parseCallerJson(value.trim() || 'null', `"${name}"`) : value;
  // PHP writes an empty map as [].
  if (map === undefined || map === null || (Array.isArray(map) && map.length === 0)) return undefined;
  if (!isRecord(map)) throw badRequest(`"${name}" must be a JSON object.`);
  return map;
}

function persistedHashIn(extensions: Record<string, unknown> | undefined): string | undefined {
  const persisted = extensions?.persistedQuery;
  if (persisted === undefined || persisted === null) return undefined;
  if (!isRecord(persisted) || typeof persisted.sha256Hash !== 'string' || (persisted.version ?? 1) !== 1) {
    throw badRequest('"extensions.persistedQuery" must have version 1 and a sha256Hash.');
  }
  return persisted.sha256Hash;
}

function badRequest(message: string): GatewayError {
  return new GatewayError('BAD_REQUEST', message);
}
