import { detached } from '../base/detached.ts';
import { type ErrorCode, GatewayError } from '../base/errors.ts';
import { Lru, MIB } from '../base/lru.ts';
import type { OperationRules } from '../cache/operation-rules.ts';
import type { Call } from '../call.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { type CheckOptions, checkOperation, type OperationParams } from '../graphql/check.ts';
import { analyseDocument, type Document } from '../graphql/document/document.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import { maskIfParsable } from '../graphql/document/refused.ts';
import type { Operation } from '../graphql/operation.ts';
import { planOf } from '../graphql/reading/plan.ts';
import type { Reading } from '../graphql/reading/reading.ts';
import type { Schema } from '../graphql/schema/schema.ts';
import type { Span } from '../tracing/span.ts';
import { findDocument, type GraphqlParams } from './document-source.ts';
import type { Forwarding } from './forwarding.ts';
import type { RuleEnforcement } from './rules.ts';
import type { SchemaSource } from './schema/source.ts';

const BY_THE_SCHEMA = new Set<ErrorCode>([
  'UNGUARDED_MUTATION',
  'UNFILTERED_MUTATION',
  'GRAPHQL_VALIDATION_FAILED',
]);

export interface PrepareOptions extends Pick<CheckOptions, 'onSelected' | 'usage'> {
  span: Span;
}

/** The second step: turns what was asked for into an Operation, or throws the refusal. */
export class Preparation {
  readonly #settings: LimitSettings;
  readonly #trusted: TrustedDocuments | undefined;
  readonly #cacheRules: OperationRules;
  readonly #schemas: SchemaSource;
  readonly #forwarding: Forwarding;
  readonly #rules: RuleEnforcement | undefined;
  readonly #documents = new Lru<Document>(16 * MIB);
  readonly #persistedQueries = new Lru<string>(4 * MIB);

  constructor(
    settings: LimitSettings,
    trusted: TrustedDocuments | undefined,
    cacheRules: OperationRules,
    schemas: SchemaSource,
    forwarding: Forwarding,
    rules: RuleEnforcement | undefined,
  ) {
    this.#settings = settings;
    this.#trusted = trusted;
    this.#cacheRules = cacheRules;
    this.#schemas = schemas;
    this.#forwarding = forwarding;
    this.#rules = rules;
  }

  /** For a document that the caller sent or named. */
  ofRequest(params: GraphqlParams, call: Call, options: PrepareOptions): Promise<Operation> {
    return showingRefused(this.#ofRequest(params, call, options), options.span, () => this.#masked(params));
  }

  #masked({ query, documentId, persistedHash }: GraphqlParams): string | undefined {
    const id = documentId ?? persistedHash ?? '';
    const text = query ?? this.#trusted?.textOf(id) ?? this.#persistedQueries.get(id.toLowerCase());
    return text && (this.#documents.get(text)?.maskedText() ?? maskIfParsable(text));
  }

  async #ofRequest(params: GraphqlParams, call: Call, options: PrepareOptions): Promise<Operation> {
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
    const operation = await this.#check(document, params, call, options, isTrusted, this.#rules);
    if (this.#rules) await this.#rules.enforce(operation.reading, call, options.span);
    operation.cache = this.#cacheRules.ruleFor(operation, document, isTrusted);
    if (hashToStore) this.#persistedQueries.set(hashToStore, detached(text), text.length * 2);
    return operation;
  }

  /** For a named route's document. The route's own `access` takes the place of the rules. */
  ofRoute(document: Document, params: OperationParams, call: Call): Promise<Operation> {
    const span = call.trace.root;
    return showingRefused(this.#check(document, params, call, { span }, true), span, document.maskedText);
  }

  async #check(
    document: Document,
    params: OperationParams,
    call: Call,
    { span, onSelected, usage }: PrepareOptions,
    isTrusted: boolean,
    rules?: RuleEnforcement,
  ): Promise<Operation & { reading: Reading }> {
    const { isVerified } = call.caller;
    const needsGuards =
      !(this.#settings.ALLOW_UNGUARDED_MUTATIONS || isTrusted || isVerified) &&
      document.operations.some(({ definition }) => definition.operation === 'mutation');
    let schema = await this.#schemas.current(call, needsGuards || rules !== undefined);
    if (schema.model && !covers(schema, document)) schema = await this.#schemas.recheck(call);
    if (!schema.model) span.set({ 'graphql.schema.unknown': this.#schemas.unknownBecause });
    this.#forwarding.checkAgainst(schema, call);

    const options = {
      span,
      onSelected,
      usage,
      isTrusted,
      isVerified,
      onReported: (refusal: GatewayError) => report(refusal, call, span),
    };
    const usedBefore = usage && { ...usage };
    const checkWith = (schema: Schema, more?: CheckOptions) =>
      checkOperation(document, params, this.#settings, schema, {
        ...options,
        book: rules?.bookFor(schema, call),
        ...more,
      });
    let outcome: ReturnType<typeof checkWith> | GatewayError;
    try {
      outcome = checkWith(schema);
      if (!usesUnknownField(outcome.reading, rules !== undefined)) return outcome;
    } catch (error) {
      if (!(error instanceof GatewayError) || !BY_THE_SCHEMA.has(error.code)) throw error;
      outcome = error;
    }
    // The schema may have changed a moment ago.
    const newer = await this.#schemas.recheck(call);
    if (newer === schema) {
      if (outcome instanceof GatewayError) throw outcome;
      return outcome;
    }
    if (usage) Object.assign(usage, usedBefore);
    return checkWith(newer, { onSelected: undefined });
  }
}

/** A refused operation gets no call's span to carry its text. The masking waits until the trace is sent. */
function showingRefused(
  preparing: Promise<Operation>,
  span: Span,
  maskedText: () => string | undefined,
): Promise<Operation> {
  return preparing.catch((refusal: unknown) => {
    span.defer(() => span.set({ 'graphql.document': maskedText() }));
    throw refusal;
  });
}

/** The guards can't judge the value of a field whose type they don't know, nor the rules what it reveals. */
function usesUnknownField(reading: Reading, hasRules: boolean): boolean {
  const isInArguments = hasRules && reading.reads.unknown !== undefined;
  return isInArguments || reading.writes.some(({ unknownInput }) => unknownInput !== undefined);
}

function covers(schema: Schema, { operations, fragments }: Document): boolean {
  return operations.every(({ definition }) =>
    planOf(schema, definition, fragments).selections.every(({ field }) => !field.isGuess),
  );
}

/** Records what LIMITS_MODE=report lets through. */
function report({ code }: GatewayError, { logFields }: Call, span: Span): void {
  const add = (codes: unknown) => [...new Set([...((codes ?? []) as string[]), code])];
  logFields.wouldRefuse = add(logFields.wouldRefuse);
  span.set({ 'graphql.limits.would_refuse': add(span.attributes['graphql.limits.would_refuse']) });
}
