import type { FieldNode } from 'graphql';
import { GatewayError, quoted } from '../../base/errors.ts';
import type { Change } from '../reading/effects.ts';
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
  /** Why the operation does this, where its text doesn't show that. */
  why?: string;
  /** For an `input` rule, what was given to the field, once for each node. */
  values?: unknown[];
}

type Note = (action: Action, node: FieldNode, type: string, name?: string, why?: string) => void;

/** Throws where the schema doesn't tell which rules concern the operation. */
export function demandsOf(reading: Reading, book: RuleBook, isExpired = false): Demand[] {
  if (!book.concerns(reading.tree.type)) return [];
  refuseUnknown(reading, book, isExpired);
  if (!reading.schema.model) return [];
  const demands = new Map<Rule, Demand>();
  const demand = (rules: Rule[], action: Action, place: string, node: FieldNode, why?: string) => {
    for (const rule of rules) if (!demands.has(rule)) demands.set(rule, { rule, action, place, node, why });
  };
  const note: Note = (action, node, type, name, why) => {
    const place = name ? `${type}.${name}` : type;
    if (name) demand(book.rulesOn(action, type, name), action, place, node, why);
    demand(book.rulesOn(action, type), action, place, node, why);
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

const UPSERT = 'An upsert updates the node if it exists.';

function noteWrite({ selection: { node, field }, nodes, changes }: Write, note: Note): void {
  const ifUpsert = (action: string) =>
    field.generated === 'add' && action === 'update' ? UPSERT : undefined;
  for (const { type, action } of nodes)
    if (type && action !== 'link') note(action, node, type, undefined, ifUpsert(action));
  // The edges that go with a deleted node are covered by its rule for deleting.
  for (const change of field.generated === 'delete' ? [] : changes) {
    const { type, name, verb, by } = change;
    const action = verb === 'add' ? 'add' : 'update';
    if (by !== 'default')
      note(action, node, type, name, by === 'caller' ? ifUpsert(action) : sideEffect(change));
  }
}

function sideEffect({ type, name, field, by }: Change): string {
  const edge = `${field.type}.${field.inverse ?? field.reverse}`;
  return by === 'inverse'
    ? `This write changes ${edge}, whose other end is ${type}.${name}.`
    : `This write replaces ${edge}, and a ${type} that it pointed to before would lose that link in ${type}.${name}.`;
}

/** A field that the schema lacks, or has gained since it was read, may be another view of any type or predicate. */
function refuseUnknown({ schema, tree, reads, writes }: Reading, book: RuleBook, isExpired: boolean): void {
  const refusal = (reason: string, node: FieldNode, lacksSchema = false) =>
    new GatewayError('FORBIDDEN', `${reason}, so the rules can't be applied to this ${tree.type}.`, {
      isRequestError: true,
      locations: locationsOf(node),
      lacksSchema,
    });
  const root = tree.roots.find(({ name }) => !name.startsWith('__'));
  if (root && (isExpired || !schema.model)) throw refusal('The schema could not be read', root.node, true);

  const write = writes.find(({ beyond }) => beyond === 'unknown');
  const { name, node } = write
    ? { name: write.unknownInput ?? write.selection.name, node: write.selection.node }
    : (book.concerns('query') && reads.unknown) || {};
  if (name && node) throw refusal(`The schema lacks the field ${quoted(name)}`, node);
}

/** The first demand that no function need be asked about, and that this caller fails. */
export function plainlyUnmet(demands: Demand[], isVerified: boolean): Demand | undefined {
  return (
    demands.find(({ rule }) => rule.access === 'nobody') ??
    (isVerified ? undefined : demands.find(({ rule }) => rule.access !== undefined))
  );
}

/** `canSignIn` says that the caller is anonymous, and that the gateway verifies callers. */
export function refusalOf({ rule, action, place, node, why }: Demand, canSignIn: boolean): GatewayError {
  const deed = /^(Query|Mutation)\./.test(place) ? `call ${place}` : `${action} ${place}`;
  const mayHelp = canSignIn && rule.access !== 'nobody';
  const refused = mayHelp
    ? `Sign in to ${deed}`
    : rule.access === 'nobody'
      ? `Nobody may ${deed}`
      : `This caller may not ${deed}`;
  const message = `${refused} (rule ${nameOf(rule)}).${why ? ` ${why}` : ''}`;
  return new GatewayError(mayHelp ? 'UNAUTHENTICATED' : 'FORBIDDEN', message, {
    isRequestError: true,
    locations: locationsOf(node),
    rule: nameOf(rule),
  });
}

export const nameOf = ({ place, key }: Rule) => `${place}.${key}`;
