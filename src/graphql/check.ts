import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import { costOf } from './cost/estimate.ts';
import { type Document, selectOperation } from './document/document.ts';
import { withFlatRoot } from './document/root-fields.ts';
import { resolveVariables } from './document/values.ts';
import { guardArguments } from './guards/arguments.ts';
import { guardFilter } from './guards/unfiltered.ts';
import { refuseUnguardedInputs, refuseUnguardedRoots } from './guards/unguarded.ts';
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
import { planOf } from './reading/plan.ts';
import { Reading } from './reading/reading.ts';
import { repair } from './repairs/index.ts';
import type { RuleBook } from './rules/book.ts';
import type { Schema } from './schema/schema.ts';

const MAX_NAME_LENGTH = 100;

export interface OperationParams {
  operationName?: string;
  variables?: Record<string, unknown>;
}

export interface CheckOptions {
  /** Whether the operator wrote the document, for the manifest or for a named route. */
  isTrusted?: boolean;
  /** Whether the gateway has verified the caller. */
  isVerified?: boolean;
  /** The gateway's rules, which count as guards. They are enforced afterwards, since that may have to wait. */
  book?: RuleBook;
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
  { isTrusted, isVerified, book, onReported, span, onSelected, usage = noUsage() }: CheckOptions,
): Operation & { reading: Reading } {
  const { definition, shape, expansion } = selectOperation(document, params.operationName);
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
  const flat = withFlatRoot(definition, document.fragments, variables);
  const reading = new Reading(schema, planOf(schema, flat, document.fragments), variables);
  const { ALLOW_UNFILTERED_MUTATIONS: unfiltered, ALLOW_UNGUARDED_MUTATIONS, ALLOW_INTROSPECTION } = settings;
  // It holds the whole schema, with the URLs of custom fields. A federation router needs it, and can be verified.
  if (
    !ALLOW_INTROSPECTION &&
    !isVerified &&
    reading.plan.roots.some(({ node }) => node.name.value === '_service')
  )
    throw introspectionDisabled();
  const needsGuards = type === 'mutation' && !ALLOW_UNGUARDED_MUTATIONS && !isTrusted && !isVerified;
  if (needsGuards) refuseUnguardedRoots(reading, book);

  // From here on, the steps look at the values of variables.
  checkRepetition(expansion, variables, settings);
  const cost = costOf(reading, settings, isTrusted);
  span?.set({ 'graphql.cost': Math.min(cost.nodes, Number.MAX_SAFE_INTEGER) });
  spend(usage, { tokens: document.tokens, aliases: shape.aliases, cost }, settings, onExceeded);

  if (type === 'mutation' && unfiltered !== true)
    for (const selection of reading.plan.roots) guardFilter(selection, reading, unfiltered === 'literal');
  if (needsGuards) refuseUnguardedInputs(reading, book);
  guardArguments(reading);

  return {
    language: 'graphql',
    type,
    name,
    shortName,
    label,
    reading,
    rootFields: reading.plan.rootFields,
    maskedText: document.maskedText,
    ...repair(reading, document, definition, params.variables),
  };
}
