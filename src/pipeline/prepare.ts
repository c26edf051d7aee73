import { Lru, MIB } from '../base/lru.ts';
import type { OperationRules } from '../cache/operation-rules.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import type { Call } from '../dgraph/call.ts';
import { type CheckOptions, checkOperation, type OperationParams } from '../graphql/check.ts';
import { analyseDocument, type Document } from '../graphql/document.ts';
import type { TrustedDocuments } from '../graphql/manifest.ts';
import type { Operation } from '../graphql/operation.ts';
import { GuessedSchema } from '../graphql/schema/guessed.ts';
import type { Span } from '../tracing/span.ts';
import { findDocument, type GraphqlParams } from './document-source.ts';

export interface PrepareOptions extends CheckOptions {
  span: Span;
}

/** The second step: turns what was asked for into an Operation, or throws the refusal. */
export class Preparation {
  readonly #settings: LimitSettings;
  readonly #trusted: TrustedDocuments | undefined;
  readonly #cacheRules: OperationRules;
  readonly #documents = new Lru<Document>(16 * MIB);
  readonly #persistedQueries = new Lru<string>(4 * MIB);

  constructor(settings: LimitSettings, trusted: TrustedDocuments | undefined, cacheRules: OperationRules) {
    this.#settings = settings;
    this.#trusted = trusted;
    this.#cacheRules = cacheRules;
  }

  /** For a document that the caller sent or named. */
  async ofRequest(params: GraphqlParams, call: Call, options: PrepareOptions): Promise<Operation> {
    const { text, isTrusted, hashToStore } = await findDocument(
      params,
      this.#trusted,
      this.#persistedQueries,
    );
    if (!isTrusted && this.#trusted?.mode === 'report') {
      call.logFields.untrustedDocument = true;
      options.span.set({ 'graphql.document.trusted': false });
    }

    let document = this.#documents.get(text);
    if (!document) {
      document = analyseDocument(text, this.#settings.MAX_TOKENS);
      this.#documents.set(text, document, document.estimatedBytes);
    }
    const operation = checkOperation(
      document,
      params,
      this.#settings,
      new GuessedSchema(this.#settings.LIST_FIELDS),
      options,
    );
    operation.cache = this.#cacheRules.ruleFor(operation, document, isTrusted);
    if (hashToStore) this.#persistedQueries.set(hashToStore, text, text.length * 2);
    return operation;
  }

  /** For a named route's document. */
  async ofRoute(document: Document, params: OperationParams, call: Call): Promise<Operation> {
    return checkOperation(document, params, this.#settings, new GuessedSchema(this.#settings.LIST_FIELDS), {
      span: call.trace.root,
    });
  }
}
