import { sha256 } from '../base/bytes.ts';
import { GatewayError } from '../base/errors.ts';
import type { Lru } from '../base/lru.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import type { OperationParams } from '../graphql/judge.ts';

/** The parameters of one GraphQL request, whichever way they were spelled. */
export interface GraphqlParams extends OperationParams {
  query?: string;
  /** The id of a trusted document. */
  documentId?: string;
  /** From Apollo's `persistedQuery` extension. No other extension is read, and none is passed on. */
  persistedHash?: string;
}

export interface DocumentSource {
  text: string;
  isTrusted: boolean;
  /** The verified hash to remember the text under, once it has passed the checks. */
  hashToStore?: string;
}

/** Finds the text that a request means: sent along, in the manifest, or persisted earlier. */
export async function findDocument(
  params: GraphqlParams,
  trusted: TrustedDocuments | undefined,
  persistedQueries: Lru<string>,
): Promise<DocumentSource> {
  const { query, documentId, persistedHash } = params;
  const id = documentId ?? persistedHash;
  const listed = id === undefined ? undefined : trusted?.textOf(id);
  if (listed !== undefined && (query ?? listed) === listed) return { text: listed, isTrusted: true };

  const hash = persistedHash?.toLowerCase();
  const text = query ?? (hash === undefined ? undefined : persistedQueries.get(hash));
  // Clients know a miss by this message, and answer it by sending the text.
  if (text === undefined) throw new GatewayError('PERSISTED_QUERY_NOT_FOUND', 'PersistedQueryNotFound');
  const isTrusted = trusted?.texts.has(text) === true;
  if (!isTrusted && trusted?.mode === 'strict') {
    throw new GatewayError(
      'UNTRUSTED_DOCUMENT',
      'Only trusted documents are accepted, and this is not one of them.',
    );
  }
  if (query === undefined || hash === undefined) return { text, isTrusted };
  if (hash === (await sha256(query))) return { text, isTrusted, hashToStore: hash };
  throw new GatewayError('PERSISTED_QUERY_HASH_MISMATCH', 'The sha256Hash is not the hash of the query.');
}
