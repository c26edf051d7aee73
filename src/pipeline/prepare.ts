import type { OperationDefinitionNode } from 'graphql';
import { detached } from '../base/detached.ts';
import { GatewayError, misuse } from '../base/errors.ts';
import { parseExact } from '../base/json.ts';
import { Lru, MIB } from '../base/lru.ts';
import type { OperationRules } from '../cache/operation-rules.ts';
import type { Call } from '../call.ts';
import type { DgraphSettings } from '../config/dgraph-settings.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { analyseDocument, type Document, selectOperation } from '../graphql/document/document.ts';
import type { TrustedDocuments } from '../graphql/document/manifest.ts';
import { maskIfParsable } from '../graphql/document/refused.ts';
import { type JudgeOptions, judge, type OperationParams, toOperation } from '../graphql/judge.ts';
import type { Operation } from '../graphql/operation.ts';
import type { Reading } from '../graphql/reading/reading.ts';
import type { Span } from '../tracing/span.ts';
import { identityOf } from './access.ts';
import { findDocument, type GraphqlParams } from './document-source.ts';
import type { Forwarding } from './forwarding.ts';
import type { RuleEnforcement } from './rules.ts';
import { type SchemaSource, withSchema } from './schema/source.ts';
import { isRecent, lackOf, mayBeOutdated, type Need, reasonOf } from './schema/state.ts';

export interface PrepareOptions extends Pick<JudgeOptions, 'onSelected' | 'usage'> {
  span: Span;
}

type PreparationSettings = LimitSettings & Pick<DgraphSettings, 'DGRAPH_USER'>;
type Options = PrepareOptions & Pick<JudgeOptions, 'isTrusted' | 'isRoute'> & OwnOptions;

/** What only the operator's own code may ask for. */
interface OwnOptions {
  skipsRules?: boolean;
  outer?: Outer;
}

/** The handler whose `graphql` has brought an operation. */
interface Outer {
  /** How many resolvers it runs in, itself included. */
  depth?: number;
  isTokenless?: boolean;
  tracesFetch: boolean;
}

/** Where an operation stands in its trace. */
export type Place = Pick<Options, 'span' | 'outer'>;

/** The operator's resolvers, where there are any. */
export interface ResolverAdmission {
  /** Goes by the text, so that it can be asked without a schema. */
  areNamedIn(definition: OperationDefinitionNode, document: Document): boolean;
  /** Throws the refusal. If the operation calls any, it gives what adds them to it. */
  admit(
    reading: Reading,
    call: Call,
    place: Place,
  ): Promise<((operation: Operation) => Operation) | undefined>;
}

/** The second step: turns what was asked for into an Operation, or throws the refusal. */
export class Preparation {
  readonly #settings: PreparationSettings;
  readonly #trusted: TrustedDocuments | undefined;
  readonly #cacheRules: OperationRules;
  readonly #schemas: SchemaSource;
  readonly #forwarding: Forwarding;
  readonly #rules: RuleEnforcement | undefined;
  readonly #resolvers: ResolverAdmission | undefined;
  readonly #documents = new Lru<Document>(16 * MIB);
  readonly #persistedQueries = new Lru<string>(4 * MIB);

  constructor(
    settings: PreparationSettings,
    trusted: TrustedDocuments | undefined,
    cacheRules: OperationRules,
    schemas: SchemaSource,
    forwarding: Forwarding,
    rules: RuleEnforcement | undefined,
    resolvers: ResolverAdmission | undefined,
  ) {
    this.#settings = settings;
    this.#trusted = trusted;
    this.#cacheRules = cacheRules;
    this.#schemas = schemas;
    this.#forwarding = forwarding;
    this.#rules = rules;
    this.#resolvers = resolvers;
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

    const document = this.#analysed(text);
    // Binding changes the variables, so a subscription needs a copy from before.
    const canRunForLong = document.operations.some(({ operation }) => operation === 'subscription');
    const sent = canRunForLong && JSON.stringify([params.operationName, params.variables]);
    const operation = await this.#prepare(document, params, call, { ...options, isTrusted });
    if (sent)
      operation.renew = this.#renewal(operation, document, sent, call, { span: options.span, isTrusted });
    operation.cache = this.#cacheRules.ruleFor(operation, document, isTrusted);
    if (hashToStore) this.#persistedQueries.set(hashToStore, detached(text), text.length * 2);
    return operation;
  }

  #analysed(text: string): Document {
    let document = this.#documents.get(text);
    if (!document) {
      document = analyseDocument(text, this.#settings.MAX_TOKENS);
      this.#documents.set(text, document, document.estimatedBytes);
    }
    return document;
  }

  #renewal(
    first: Operation,
    document: Document,
    sent: string,
    call: Call,
    options: Options,
  ): Operation['renew'] {
    const need = this.#needOf(document, call, options);
    let operation = first;
    return async (since) => {
      if (since) await this.#schemas.recheck(call, since);
      const state = await this.#schemas.current(call, need);
      if (state.schema === operation.reading.schema && (need !== 'required' || isRecent(state)))
        return operation;
      const [operationName, variables] = parseExact(sent) as [string | null, OperationParams['variables']];
      operation = await this.#prepare(
        document,
        { operationName: operationName ?? undefined, variables },
        call,
        options,
      );
      return operation;
    };
  }

  /** For a named route's document. The route's own `access` takes the place of the rules. */
  ofRoute(document: Document, params: OperationParams, call: Call): Promise<Operation> {
    const span = call.trace.root;
    const preparing = this.#prepare(document, params, call, {
      span,
      isTrusted: true,
      isRoute: true,
      skipsRules: true,
    });
    return showingRefused(preparing, call, span, document.maskedText);
  }

  /** For a document in a handler's code, which is the operator's as a route's is. */
  async ofHandler(
    { query, variables }: { query: string } & OperationParams,
    call: Call,
    options: PrepareOptions & OwnOptions,
  ): Promise<Operation> {
    let document: Document;
    try {
      document = this.#analysed(query);
      selectOperation(document, undefined);
    } catch {
      throw misuse('The document that was given to graphql must parse, and have exactly one operation.');
    }
    const preparing = this.#prepare(document, { variables }, call, {
      ...options,
      isTrusted: true,
      isRoute: true,
    });
    return await showingRefused(preparing, call, options.span, document.maskedText);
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
    const rules = options.skipsRules ? undefined : this.#rules;
    const isExact = this.#resolvers?.areNamedIn(selectOperation(document, params.operationName), document);

    const verdict = await withSchema(this.#schemas, call, this.#needOf(document, call, options), (state) => {
      const { schema } = state;
      if (!schema.model) span.set({ 'graphql.schema.unknown': reasonOf(state) });
      if (!schema.model && isExact) throw lackOf(state);
      this.#forwarding.checkAgainst(schema, call);
      return judge(document, params, settings, schema, {
        span,
        usage,
        isTrusted,
        isRoute,
        isVerified,
        onSelected,
        mayBeOutdated: mayBeOutdated(state),
        isExact,
        isExpired: !isRecent(state),
        book: rules?.bookFor(schema, call),
        authenticates: rules?.authenticates,
        onReported: (refusal) => report(refusal, call, span),
      });
    });
    if (rules && verdict.demands.length > 0)
      await rules.enforce(verdict.demands, identityOf(call.caller, verdict.reading.schema));
    const withResolvers = isExact && (await this.#resolvers?.admit(verdict.reading, call, options));
    const whole = toOperation(verdict, settings);
    if (usage) Object.assign(usage, verdict.usage);
    // The caller has never seen a route's document, so positions in it mean nothing to them.
    const operation = isRoute ? { ...whole, sources: undefined, isRoute } : whole;
    return withResolvers ? withResolvers(operation) : operation;
  }

  #needOf(document: Document, { caller }: Call, { isTrusted, skipsRules, outer }: Options): Need {
    const { operations } = document;
    if (outer?.isTokenless || operations.some((each) => this.#resolvers?.areNamedIn(each, document)))
      return 'required';
    if (!skipsRules && operations.some(({ operation }) => this.#rules?.concerns(operation)))
      return 'required';
    // Only the schema says which predicates a login needs.
    if (this.#settings.DGRAPH_USER) return 'wanted';
    const needsGuards = !(this.#settings.ALLOW_UNGUARDED_MUTATIONS || isTrusted || caller.isVerified);
    return needsGuards && operations.some(({ operation }) => operation === 'mutation') ? 'wanted' : 'none';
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
