import { declaredField, type Schema } from '../api/schema.ts';
import type { AuthRuleName } from '../schema/model.ts';
import type { Reading } from './reading.ts';
import type { Read } from './reads.ts';

export const TYPE_PREDICATE = 'dgraph.type';

/** The predicates that Dgraph's ACL would leave out of an operation without a word, if the login lacked them. */
export interface Predicates {
  read: string[];
  /** Those of the nodes that it deletes. Any other write that is not allowed, Dgraph refuses itself. */
  erased: string[];
  /** The names of the fields in its filters whose predicates are not known. */
  guessed: string[];
}

export function predicatesOf({ schema, tree, reads, writes }: Reading): Predicates {
  const found: Predicates = { read: predicatesIn(reads.all, schema), erased: [], guessed: [] };
  const noteRule = (type: string, name: AuthRuleName) => {
    for (const member of schema.membersOf(type))
      found.read.push(...(schema.type(member)?.authRules?.[name]?.predicates ?? []));
  };
  for (const { type, name, by } of reads.all) if (!name && by === 'selection') noteRule(type, 'query');
  for (const { field, filter } of tree.selections) {
    if (field.generated === 'password') noteRule(field.type, 'password');
    if (!field.custom && schema.type(field.type)?.members) found.read.push(TYPE_PREDICATE);
    found.read.push(...(field.dqlPredicates ?? []));
    found.guessed.push(...(filter?.fields.get('') ?? []));
  }

  for (const { selection, nodes, changes, lookups } of writes) {
    for (const [type, names] of lookups)
      found.read.push(TYPE_PREDICATE, ...[...names].flatMap((name) => storedAs(schema, type, name) ?? []));
    for (const { type, action } of nodes) {
      if (action !== 'link') noteRule(type, action);
      if (action === 'delete') found.erased.push(...predicatesOfNodes(schema, type));
    }
    // A key is unique only because Dgraph looks for its value first.
    for (const { type, name, field, values } of changes)
      if (field.isKey && values.length > 0)
        found.read.push(TYPE_PREDICATE, ...[storedAs(schema, type, name) ?? []].flat());
    // Dgraph follows an edge to find the nodes whose other end it has to take away.
    const isDelete = selection.field.generated === 'delete';
    for (const { type, field, by } of changes) {
      const edge = isDelete ? (field.inverse ?? field.reverse) : by === 'displacing' && field.inverse;
      if (edge) found.read.push(...[storedAs(schema, field.type, edge) ?? []].flat());
      if (edge && !isDelete) noteRule(type, 'update');
    }
  }
  return found;
}

export function predicatesIn(reads: readonly Read[], schema: Schema): string[] {
  return [...new Set(reads.flatMap(({ type, name }) => (name && storedAs(schema, type, name)) || []))];
}

/** All in which the nodes of a type have values. */
export function predicatesOfNodes(schema: Schema, type: string): string[] {
  const predicates = schema.membersOf(type).flatMap((member) => {
    const { fields = {}, passwordField = [] } = schema.type(member) ?? {};
    const names = Object.keys(fields).concat(passwordField);
    return names.flatMap((name) => storedAs(schema, member, name) ?? []);
  });
  return [TYPE_PREDICATE, ...predicates.filter((predicate) => !predicate.startsWith('~'))];
}

/** To ACL, a reverse edge is a predicate of its own, but a language is not. */
export function storedAs(schema: Schema, type: string, name: string): string | undefined {
  const model = schema.storedType(type);
  if (name === model?.passwordField) return model.passwordPredicate;
  const field = declaredField(model, name);
  if (!field || field.custom || field.isForeign || (field.type === 'ID' && !field.isExternal))
    return undefined;
  return field.predicate?.replace(/@.*/, '') ?? `${field.origin ?? type}.${name}`;
}
