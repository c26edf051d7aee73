import { detached } from '../base/detached.ts';
import { GatewayError } from '../base/errors.ts';
import { Lru, MIB } from '../base/lru.ts';
import type { OperationRules } from '../cache/operation-rules.ts';
import type { Call } from '../call.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { analyseDocument, type Document } from '../graphql/document/document.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import { maskIfParsable } from '../graphql/document/refused.ts';
import { type JudgeOptions, judge, type OperationParams, toOperation } from '../graphql/judge.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Span } from '../tracing/span.ts';
import { findDocument, type GraphqlParams } from './document-source.ts';
import type { Forwarding } from './forwarding.ts';
import type { RuleEnforcement } from './rules.ts';
import { type SchemaSource, withSchema } from './schema/source.ts';

export interface PrepareOptions extends Pick<JudgeOptions, 'onSelected' | 'usage'> {
  span: Span;
}

type Options = PrepareOptions & Pick<JudgeOptions, 'isTrusted' | 'isRoute'>;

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
    return showingRefused(this.#ofRequest(params, call, options), call, options.span, () =>
      this.#masked(params),
    );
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
    const operation = await this.#prepare(document, params, call, { ...options, isTrusted });
    operation.cache = this.#cacheRules.ruleFor(operation, document, isTrusted);
    if (hashToStore) this.#persistedQueries.set(hashToStore, detached(text), text.length * 2);
    return operation;
  }

  /** For a named route's document. The route's own `access` takes the place of the rules. */
  ofRoute(document: Document, params: OperationParams, call: Call): Promise<Operation> {
    const span = call.trace.root;
    const preparing = this.#prepare(document, params, call, { span, isTrusted: true, isRoute: true });
    return showingRefused(preparing, call, span, document.maskedText);
  }

  async #prepare(
    document: Document,
    params: OperationParams,
    call: Call,
    options: Options,
  ): Promise<Operation> {
    const settings = this.#settings;
    const { span, usage, isTrusted, isRoute, onSelected } = options;
    const { isVerified } = call.caller;
    const rules = isRoute ? undefined : this.#rules;
    const needsGuards =
      !(settings.ALLOW_UNGUARDED_MUTATIONS || isTrusted || isVerified) &&
      document.operations.some(({ operation }) => operation === 'mutation');

    const verdict = await withSchema(this.#schemas, call, needsGuards || rules !== undefined, (schema) => {
      if (!schema.model) span.set({ 'graphql.schema.unknown': this.#schemas.unknownBecause });
      this.#forwarding.checkAgainst(schema, call);
      return judge(document, params, settings, schema, {
        span,
        usage,
        isTrusted,
        isRoute,
        isVerified,
        onSelected,
        mayBeOutdated: this.#schemas.mayBeOutdated,
        book: rules?.bookFor(schema, call),
        authenticates: rules?.authenticates,
        onReported: (refusal) => report(refusal, call, span),
      });
    });
    if (rules) await rules.enforce(verdict.demands, call);
    const operation = toOperation(verdict, settings);
    if (usage) Object.assign(usage, verdict.usage);
    return operation;
  }
}

/** A refused operation gets no call's span to carry its text. The masking waits until the trace is sent. */
function showingRefused(
  preparing: Promise<Operation>,
  call: Call,
  span: Span,
  maskedText: () => string | undefined,
): Promise<Operation> {
  return preparing.catch((refusal: unknown) => {
    const rule = refusal instanceof GatewayError && refusal.details.rule;
    if (rule) {
      span.set({ 'graphql.rule': rule });
      call.logFields.rule = rule;
    }
    span.defer(() => span.set({ 'graphql.document': maskedText() }));
    throw refusal;
  });
}

/** Records what LIMITS_MODE=report lets through. */
function report({ code }: GatewayError, { logFields }: Call, span: Span): void {
  const add = (codes: unknown) => [...new Set([...((codes ?? []) as string[]), code])];
  logFields.wouldRefuse = add(logFields.wouldRefuse);
  span.set({ 'graphql.limits.would_refuse': add(span.attributes['graphql.limits.would_refuse']) });
}
