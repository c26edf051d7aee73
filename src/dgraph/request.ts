import { isExactNumber } from '../base/json.ts';
import type { Operation } from '../graphql/operation.ts';
import { type Predicates, predicatesOf } from '../graphql/reading/predicates.ts';
import { maskDql, predicatesInDql } from '../graphql/schema/dql.ts';

/** One thing to send to Dgraph, with what it takes to trace it and to understand the reply. */
export interface DgraphRequest
  extends Pick<
    Operation,
    'label' | 'shortName' | 'rootFields' | 'maskedText' | 'sources' | 'isRoute' | 'variables'
  > {
  language: 'graphql' | 'dql';
  type: Operation['type'] | 'commit' | 'abort';
  /** With its query string. */
  path: string;
  contentType?: string;
  body: string;
  /** Absent for DQL. */
  reading?: Operation['reading'];
  /** What its login needs the rights for. */
  predicates(): Predicates;
}

const NO_FIELDS = new Map<string, string>();

/** Whether it can apply a write. A DQL mutation is part of a transaction, which applies nothing before its commit. */
export const commits = ({ language, type }: DgraphRequest) =>
  type === (language === 'dql' ? 'commit' : 'mutation');

export function graphqlRequest(operation: Operation): DgraphRequest {
  const { type, text, name, variables, label, shortName, rootFields, maskedText, sources, isRoute, reading } =
    operation;
  return {
    language: 'graphql',
    type,
    path: '/graphql',
    // Rebuilt from the checked fields: Dgraph reads keys without regard to case, so raw bytes could say more.
    body: JSON.stringify({ query: text, operationName: name, variables }),
    label,
    shortName,
    rootFields,
    maskedText,
    sources,
    isRoute,
    variables,
    reading,
    predicates: () => predicatesOf(reading),
  };
}

export function dqlRequest(
  parts: Pick<DgraphRequest, 'type' | 'label' | 'path' | 'body' | 'maskedText'> & Partial<DgraphRequest>,
): DgraphRequest {
  return {
    language: 'dql',
    rootFields: NO_FIELDS,
    predicates: () => ({ read: [], erased: [], guessed: [] }),
    ...parts,
  };
}

/** Makes the requests for one DQL query. The variables are texts, and have their `$`. */
export function dqlQuery(
  text: string,
  label: string,
): (path: string, variables: Record<string, string>) => DgraphRequest {
  let masked: string | undefined;
  let read: string[] | undefined;
  return (path, variables) =>
    dqlRequest({
      type: 'query',
      label,
      path,
      body: JSON.stringify({ query: text, variables }),
      variables,
      maskedText: () => (masked ??= maskDql(text)),
      predicates: () => {
        read ??= predicatesInDql(text);
        return { read, erased: [], guessed: [] };
      },
    });
}

/** A JSON value as DQL takes it in a variable. Undefined for an object. */
export function dqlText(value: unknown): string | undefined {
  if (isExactNumber(value)) return value.rawJSON;
  if (typeof value !== 'object') return String(value);
  // A list is a vector or uids, which Dgraph reads without quotes.
  const items = Array.isArray(value) ? value.map(dqlText) : [undefined];
  return items.includes(undefined) ? undefined : `[${items.join(', ')}]`;
}
