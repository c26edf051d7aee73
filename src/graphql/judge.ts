import { GatewayError } from '../base/errors.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import type { Schema } from './api/schema.ts';
import { costOf } from './cost/estimate.ts';
import { type Document, selectOperation } from './document/document.ts';
import { guardRequired } from './guards/required.ts';
import { guardFilter } from './guards/unfiltered.ts';
import { refuseUnguarded } from './guards/unguarded.ts';
import { guardValues } from './guards/values.ts';
import { checkShape, introspectionDisabled, noUsage, type OnExceeded, spend, type Usage } from './limits.ts';
import type { Operation } from './operation.ts';
import { Reading } from './reading/reading.ts';
import { mutationsDisabled } from './refusals.ts';
import { orderAggregates } from './repairs/aggregates.ts';
import { keepFieldDefaults } from './repairs/field-defaults.ts';
import type { RuleBook } from './rules/book.ts';
import { type Demand, demandsOf, plainlyUnmet, refusalOf } from './rules/demands.ts';
import { type BindOptions, bind, bindWidest, mistakesIn } from './tree/bind.ts';
import { print } from './tree/print.ts';
import { shortened } from './tree/tree.ts';

export interface OperationParams {
  operationName?: string;
  variables?: Record<string, unknown>;
}

export interface JudgeOptions extends Pick<BindOptions, 'mayBeOutdated' | 'isExact'> {
  /** Whether the operator wrote the document, for the manifest or for a named route. */
  isTrusted?: boolean;
  isRoute?: boolean;
  /** Whether the gateway has verified the caller. */
  isVerified?: boolean;
  /** Whether it verifies any, so that signing in could help. */
  authenticates?: boolean;
  book?: RuleBook;
  /** Whether the model is too old to apply the rules by. */
  isExpired?: boolean;
  /** Under LIMITS_MODE=report, is given what would have been refused. */
  onReported?: OnExceeded;
  /** Is told what the checks find out on the way, also about an operation that they then refuse. */
  span?: { set(attributes: Record<string, string | number | undefined>): unknown };
  /** Runs as soon as the operation is known, before any limit. It throws to refuse the operation's type. */
  onSelected?: (operation: Pick<Operation, 'type' | 'label'>) => void;
  /** What the earlier entries of a batch have used. */
  usage?: Usage;
}

/** An operation that has passed the limits and the guards, and the rules that need no function of the operator's. */
export interface Verdict {
  names: Pick<Operation, 'name' | 'shortName' | 'label' | 'maskedText'>;
  reading: Reading;
  /** The rules that concern it. */
  demands: Demand[];
  /** With this operation. */
  usage: Usage;
}

/** Binds an operation to the API and judges the tree, whether a caller or a named route wrote its document. */
export function judge(
  document: Document,
  params: OperationParams,
  settings: LimitSettings,
  schema: Schema,
  options: JudgeOptions,
): Verdict {
  const { isTrusted, isVerified = false, book, span, mayBeOutdated } = options;
  const definition = selectOperation(document, params.operationName);
  const type = definition.operation;
  const name = definition.name?.value;
  const shortName = name && shortened(name);
  const label = shortName ? `${type} ${shortName}` : type;
  span?.set({ 'graphql.operation.type': type, 'graphql.operation.name': shortName });
  options.onSelected?.({ type, label });
  if (type === 'mutation' && !settings.ALLOW_MUTATIONS) throw mutationsDisabled();

  const onExceeded: OnExceeded = (refusal) => {
    if (settings.LIMITS_MODE === 'enforce') throw refusal;
    options.onReported?.(refusal);
  };
  const binding = {
    schema,
    limits: settings,
    fragments: document.fragments,
    mayBeOutdated,
    size: options.usage?.size,
  };
  for (const other of document.operations) if (other !== definition) bindWidest(other, binding);
  const tree = (options.isRoute ? bindRoute : bind)(definition, params.variables ?? {}, {
    ...binding,
    isExact: options.isExact,
  });
  const reading = new Reading(schema, tree);
  const { roots } = tree;

  const aliases = checkShape(tree, settings, onExceeded);
  // It holds the whole schema, with the URLs of custom fields. A federation router needs it, and can be verified.
  if (!settings.ALLOW_INTROSPECTION && !isVerified && roots.some(({ name }) => name === '_service'))
    throw introspectionDisabled();
  const needsGuards = !settings.ALLOW_UNGUARDED_MUTATIONS && !isTrusted && !isVerified;
  if (needsGuards) refuseUnguarded(reading, book);

  const cost = costOf(reading, settings.UNBOUNDED_LIST_SIZE, isTrusted);
  span?.set({ 'graphql.cost': cost.nodes });
  const spent = { tokens: document.tokens, aliases, cost, size: tree.size };
  const usage = spend(options.usage ?? noUsage(), spent, settings, onExceeded);

  const { ALLOW_UNFILTERED_MUTATIONS: unfiltered } = settings;
  if (unfiltered !== true) for (const root of roots) guardFilter(root, unfiltered === 'literal');
  guardValues(reading);
  if (type === 'mutation' && !settings.ALLOW_INCOMPLETE_WRITES) guardRequired(reading);

  const demands = book ? demandsOf(reading, book, options.isExpired) : [];
  const unmet = plainlyUnmet(demands, isVerified);
  if (unmet) throw refusalOf(unmet, options.authenticates === true && !isVerified);
  return { names: { name, shortName, label, maskedText: document.maskedText }, reading, demands, usage };
}

/** Gives the tree the form in which Dgraph does what it says, and prints it. Nothing may judge it afterwards. */
export function toOperation({ names, reading }: Verdict, settings: LimitSettings): Operation {
  keepFieldDefaults(reading, settings.ALLOW_INCOMPLETE_WRITES);
  orderAggregates(reading.tree);
  return printed(names, reading);
}

/** What Dgraph gets for a part of an operation. The tree must be made of that operation's own selections. */
export function withReading(operation: Operation, reading: Reading): Operation {
  const { name, shortName, label, maskedText, sources, isRoute } = operation;
  const part = printed({ name, shortName, label, maskedText }, reading);
  return { ...part, sources: sources && part.sources, isRoute };
}

function printed(names: Verdict['names'], reading: Reading): Operation {
  const { tree, schema } = reading;
  const rootFields = new Map(tree.roots.map((root) => [root.key, root.name]));
  return { type: tree.type, reading, rootFields, ...names, ...print(tree, schema) };
}

/** A route's caller can be blamed for its variables, but not for its document. */
const bindRoute: typeof bind = (definition, variables, options) => {
  try {
    return bind(definition, variables, options);
  } catch (refusal) {
    const [mistake] = mistakesIn(definition, options);
    const diagnosis = `The route's document does not fit the schema: ${mistake?.message}`;
    throw mistake
      ? new GatewayError('DGRAPH_ERROR', 'Dgraph failed to run the operation.', { diagnosis })
      : refusal;
  }
};
