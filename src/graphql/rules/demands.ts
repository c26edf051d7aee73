import type { FieldNode } from 'graphql';
import { GatewayError, quoted } from '../../base/errors.ts';
import type { Reading } from '../reading/reading.ts';
import type { Write } from '../reading/writes.ts';
import { locationsOf } from '../refusals.ts';
import type { Action, Rule, RuleBook } from './book.ts';

/** A rule that an operation has to pass, and what it does that calls for it. */
export interface Demand {
  rule: Rule;
  action: Action;
  /** `Type` or `Type.field`, as the operation reaches it. The rule may be that of another. */
  place: string;
  node: FieldNode;
  /** For an `input` rule, what was given to the field, once for each node. */
  values?: unknown[];
}

type Note = (action: Action, node: FieldNode, type: string, name?: string) => void;

/** Throws where the schema doesn't tell which rules concern the operation. */
export function demandsOf(reading: Reading, book: RuleBook): Demand[] {
  refuseUnknown(reading, book);
  if (!reading.schema.model) return [];
  const demands = new Map<Rule, Demand>();
  const demand = (rules: Rule[], action: Action, place: string, node: FieldNode) => {
    for (const rule of rules) if (!demands.has(rule)) demands.set(rule, { rule, action, place, node });
  };
  const note: Note = (action, node, type, name) => {
    const place = name ? `${type}.${name}` : type;
    if (name) demand(book.rulesOn(action, type, name), action, place, node);
    demand(book.rulesOn(action, type), action, place, node);
  };

  for (const { name, node, parent, field } of reading.tree.roots) {
    if (field.isGuess || name.startsWith('__')) continue;
    if (parent === 'Mutation') note('update', node, parent, name);
    else note('read', node, 'Query', name);
  }
  const inputs: Demand[] = [];
  for (const write of reading.writes) {
    const { node } = write.selection;
    noteWrite(write, note);
    // A lookup shows which node has a key. It shows nothing else of that node, so its type's rule stays out.
    for (const [type, names] of write.lookups)
      for (const name of names) demand(book.rulesOn('read', type, name), 'read', `${type}.${name}`, node);
    // Through an edge to a node of the wrong type, the rules of its real type could be got round.
    for (const type of write.mistyped) demand(book.rulesOfMembers(type), 'read', type, node);
    for (const { type, name, verb, values } of write.changes) {
      if (verb === 'remove' || values.length === 0) continue;
      for (const rule of book.rulesOn('input', type, name))
        inputs.push({ rule, action: 'input', place: `${type}.${name}`, node, values });
    }
  }
  for (const { node, type, name } of reading.reads.all) note('read', node, type, name);
  return [...demands.values(), ...inputs];
}

function noteWrite({ selection: { node, field }, nodes, changes }: Write, note: Note): void {
  for (const { type, action } of nodes) if (type && action !== 'link') note(action, node, type);
  // The edges that go with a deleted node are covered by its rule for deleting.
  for (const { type, name, verb, by } of field.generated === 'delete' ? [] : changes)
    if (by !== 'default') note(verb === 'add' ? 'add' : 'update', node, type, name);
}

/** A field that the schema lacks may be another view of any type or predicate. */
function refuseUnknown({ schema, tree, reads, writes }: Reading, { rules }: RuleBook): void {
  const write = writes.find(({ beyond }) => beyond === 'unknown');
  const node = write?.selection.node ?? reads.unknown?.node;
  if (!node || !(write ? rules.length > 0 : rules.some(({ key }) => key === 'read'))) return;
  const name = write?.unknownInput ?? (write ? node.name.value : reads.unknown?.name);
  const reason = schema.model
    ? `The schema lacks the field ${quoted(name ?? '')}`
    : 'The schema could not be read';
  throw new GatewayError('FORBIDDEN', `${reason}, so the rules can't be applied to this ${tree.type}.`, {
    isRequestError: true,
    locations: locationsOf(node),
  });
}

/** The first demand that no function need be asked about, and that this caller fails. */
export function plainlyUnmet(demands: Demand[], isVerified: boolean): Demand | undefined {
  return (
    demands.find(({ rule }) => rule.access === 'nobody') ??
    (isVerified ? undefined : demands.find(({ rule }) => rule.access !== undefined))
  );
}

/** `canSignIn` says that the caller is anonymous, and that the gateway verifies callers. */
export function refusalOf({ rule, action, place, node }: Demand, canSignIn: boolean): GatewayError {
  const deed = /^(Query|Mutation)\./.test(place) ? `call ${place}` : `${action} ${place}`;
  const mayHelp = canSignIn && rule.access !== 'nobody';
  const refused = mayHelp
    ? `Sign in to ${deed}`
    : rule.access === 'nobody'
      ? `Nobody may ${deed}`
      : `This caller may not ${deed}`;
  return new GatewayError(mayHelp ? 'UNAUTHENTICATED' : 'FORBIDDEN', `${refused} (rule ${nameOf(rule)}).`, {
    isRequestError: true,
    locations: locationsOf(node),
    rule: nameOf(rule),
  });
}

export const nameOf = ({ place, key }: Rule) => `${place}.${key}`;
