import { GatewayError } from '../base/errors.ts';
import { costOf } from '../graphql/cost.ts';
import { analyseDocument, type Document, selectOperation } from '../graphql/document.ts';
import { refuseNullsInFilterLists } from '../graphql/guards/filter-lists.ts';
import { guardFilter } from '../graphql/guards/unfiltered.ts';
import { checkRepetition, checkShape, noUsage, spend, type Usage } from '../graphql/limits.ts';
import { maskDocument } from '../graphql/masking.ts';
import type { Operation } from '../graphql/operation.ts';
import { resolveRoot } from '../graphql/root-fields.ts';
import { resolveVariables } from '../graphql/values.ts';
import type { Span } from '../tracing/span.ts';
import type { GraphqlParams } from '../transports/graphql/params.ts';
import type { Call } from '../transports/http/exchange.ts';
import { findDocument } from './document-source.ts';

const MAX_NAME_LENGTH = 100;

export interface PrepareOptions {
  /** The span that is told which operation this is. */
  span: Span;
  /** Runs as soon as the operation is known, before any limit. It throws to refuse the operation's type. */
  onSelected?: (operation: Pick<Operation, 'type' | 'label'>) => void;
  usage?: Usage;
}

/** Turns what a caller sent into an Operation, or throws the refusal. */
export async function prepareRequest(
  params: GraphqlParams,
  call: Call,
  options: PrepareOptions,
): Promise<Operation> {
  const { config, documents, persistedQueries, trustedDocuments, cacheRules } = call.runtime;
  const { text, isTrusted, hashToStore } = await findDocument(params, call);
  if (!isTrusted && trustedDocuments?.mode === 'report') {
    call.logFields.untrustedDocument = true;
    options.span.set({ 'graphql.document.trusted': false });
  }

  let document = documents.get(text);
  if (!document) {
    document = analyseDocument(text, config.MAX_TOKENS);
    documents.set(text, document, document.estimatedBytes);
  }
  const operation = prepareDocument(document, params, call, options);
  operation.cache = cacheRules.ruleFor(operation, document, isTrusted);
  if (hashToStore) persistedQueries.set(hashToStore, text, text.length * 2);
  return operation;
}

/** The checks that every GraphQL operation passes, whether a caller or a named route wrote its document. */
export function prepareDocument(
  document: Document,
  params: Pick<GraphqlParams, 'operationName' | 'variables'>,
  { runtime: { config } }: Call,
  { span, onSelected, usage = noUsage() }: PrepareOptions,
): Operation {
  const { definition, shape, expansion } = selectOperation(document, params.operationName);
  const type = definition.operation;
  const name = definition.name?.value;
  const shortName = name?.slice(0, MAX_NAME_LENGTH);
  const label = shortName ? `${type} ${shortName}` : type;
  span.set({ 'graphql.operation.type': type, 'graphql.operation.name': shortName });
  onSelected?.({ type, label });
  if (type === 'mutation' && !config.ALLOW_MUTATIONS) {
    throw new GatewayError('MUTATIONS_DISABLED', 'Mutations are switched off (ALLOW_MUTATIONS).');
  }

  checkShape(shape, config);
  const variables = resolveVariables(definition, params.variables);
  checkRepetition(document, expansion, variables, config);
  const cost = costOf(definition, document.fragments, variables, config);
  span.set({ 'graphql.cost': Math.min(cost, Number.MAX_SAFE_INTEGER) });
  spend(usage, { tokens: document.tokens, aliases: shape.aliases, cost }, config);

  const { fields, rewritten } = resolveRoot(definition, document.fragments, variables);
  const rootFields = new Map<string, string>();
  for (const [responseKey, field] of fields) {
    if (type === 'mutation' && !config.ALLOW_UNFILTERED_MUTATIONS) guardFilter(field, variables);
    rootFields.set(responseKey, field.name.value);
  }
  refuseNullsInFilterLists(expansion.filters, variables);
  return {
    language: 'graphql',
    type,
    text: rewritten ?? document.text,
    isRewritten: rewritten !== undefined,
    name,
    shortName,
    label,
    variables: params.variables,
    rootFields,
    maskedText: () => maskDocument(document),
  };
}
