import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { type Document, selectOperation } from './document/document.ts';
import { maskDocument } from './document/masking.ts';
import { resolveVariables } from './document/values.ts';
import { guard } from './guards/index.ts';
import { refuseUnguarded } from './guards/unguarded.ts';
import {
  checkRepetition,
  checkShape,
  introspectionDisabled,
  noUsage,
  type OnExceeded,
  spend,
  type Usage,
} from './limits.ts';
import type { Operation } from './operation.ts';
import { writesOf } from './reading/writes.ts';
import { rememberedCostOf } from './remembered-cost.ts';
import type { Schema } from './schema/schema.ts';

const MAX_NAME_LENGTH = 100;

export interface OperationParams {
  operationName?: string;
  variables?: Record<string, unknown>;
}

export interface CheckOptions {
  /** Whether the operator wrote the document: it is a trusted one, or a named route's. */
  isOperators?: boolean;
  /** Whether the gateway has verified the caller. */
  isVerified?: boolean;
  /** Under LIMITS_MODE=report, is given what would have been refused. */
  onReported?: OnExceeded;
  /** Is told what the checks find out on the way, also about an operation that they then refuse. */
  span?: { set(attributes: Record<string, string | number | undefined>): unknown };
  /** Runs as soon as the operation is known, before any limit. It throws to refuse the operation's type. */
  onSelected?: (operation: Pick<Operation, 'type' | 'label'>) => void;
  usage?: Usage;
}

/** The checks that every GraphQL operation passes, whether a caller or a named route wrote its document. */
export function checkOperation(
  document: Document,
  params: OperationParams,
  settings: LimitSettings,
  schema: Schema,
  { isOperators, isVerified, onReported, span, onSelected, usage = noUsage() }: CheckOptions,
): Operation {
  const selected = selectOperation(document, params.operationName);
  const { definition, shape, expansion } = selected;
  const type = definition.operation;
  const name = definition.name?.value;
  const shortName = name?.slice(0, MAX_NAME_LENGTH);
  const label = shortName ? `${type} ${shortName}` : type;
  span?.set({ 'graphql.operation.type': type, 'graphql.operation.name': shortName });
  onSelected?.({ type, label });
  if (type === 'mutation' && !settings.ALLOW_MUTATIONS) {
    throw new GatewayError('MUTATIONS_DISABLED', 'Mutations are switched off (ALLOW_MUTATIONS).');
  }

  const onExceeded: OnExceeded = (refusal) => {
    if (settings.LIMITS_MODE === 'enforce') throw refusal;
    onReported?.(refusal);
  };
  checkShape(shape, settings, onExceeded);
  const variables = resolveVariables(definition, params.variables);
  checkRepetition(expansion, variables, settings);
  const source = { schema, definition, fragments: document.fragments, variables };
  const cost = rememberedCostOf(source, settings, isOperators);
  span?.set({ 'graphql.cost': Math.min(cost.nodes, Number.MAX_SAFE_INTEGER) });
  spend(usage, { tokens: document.tokens, aliases: shape.aliases, cost }, settings, onExceeded);

  const guarded = guard({ document, selected, given: params.variables, variables, schema }, settings);
  // It holds the whole schema, with the URLs of custom fields. A federation router needs it, and can be verified.
  const isSchemaHidden = !settings.ALLOW_INTROSPECTION && !isVerified;
  if (isSchemaHidden && guarded.rootFields.values().some((field) => field === '_service'))
    throw introspectionDisabled();
  if (type === 'mutation' && !settings.ALLOW_UNGUARDED_MUTATIONS && !isOperators && !isVerified)
    for (const write of writesOf(source, guarded.rootFields).values()) refuseUnguarded(write, schema);
  return {
    language: 'graphql',
    type,
    name,
    shortName,
    label,
    source,
    maskedText: () => maskDocument(document),
    text: guarded.text,
    isRewritten: guarded.isRewritten,
    variables: guarded.variables,
    rootFields: guarded.rootFields,
    cache: undefined,
  };
}
