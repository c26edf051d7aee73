import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { costOf } from './cost.ts';
import { type Document, selectOperation } from './document.ts';
import { guard } from './guards/index.ts';
import { checkRepetition, checkShape, noUsage, spend, type Usage } from './limits.ts';
import { maskDocument } from './masking.ts';
import type { Operation } from './operation.ts';
import { resolveVariables } from './values.ts';

const MAX_NAME_LENGTH = 100;

export interface OperationParams {
  operationName?: string;
  variables?: Record<string, unknown>;
}

export interface CheckOptions {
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
  { span, onSelected, usage = noUsage() }: CheckOptions,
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

  checkShape(shape, settings);
  const variables = resolveVariables(definition, params.variables);
  checkRepetition(document, expansion, variables, settings);
  const cost = costOf(definition, document.fragments, variables, settings);
  span?.set({ 'graphql.cost': Math.min(cost, Number.MAX_SAFE_INTEGER) });
  spend(usage, { tokens: document.tokens, aliases: shape.aliases, cost }, settings);

  return {
    language: 'graphql',
    type,
    name,
    shortName,
    label,
    maskedText: () => maskDocument(document),
    ...guard({ document, selected, given: params.variables, variables }, settings),
  };
}
