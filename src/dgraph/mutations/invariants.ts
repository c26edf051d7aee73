import { quoted } from '../../base/errors.ts';
import { closestName } from '../../base/spelling.ts';
import { TYPE_PREDICATE } from '../../graphql/reading/predicates.ts';
import type { Quad } from './draft.ts';
import { isKeyValue } from './lookup.ts';
import type { Outcome } from './outcome.ts';
import { isBlank, MutationMistake } from './statements.ts';
import type { StoredField } from './storage.ts';

// What Dgraph's GraphQL keeps true of the data, and its DQL does not. Each function yields the mistakes that it finds.

/** Dgraph before v25.4.0 can show a transaction the edges of later commits, so this may be a conflict in disguise. */
export class DoubtfulMistake extends MutationMistake {}

export function checkInvariants(outcome: Outcome, allowsIncomplete: boolean): void {
  const checks = [strayPredicates, wrongTypes, doubleValues, misplacedValues, takenKeys, oneSidedEdges];
  for (const check of allowsIncomplete ? checks : [...checks, missingValues]) {
    const [mistake] = check(outcome);
    const restsOnEdges =
      (check === misplacedValues || check === oneSidedEdges) && outcome.stored.types.size > 0;
    if (mistake) throw new (restsOnEdges ? DoubtfulMistake : MutationMistake)(mistake);
  }
}

/** The field that a node of these types stores in the predicate. */
function fieldFor(types: string[], predicate: string, { storage }: Outcome): StoredField | undefined {
  return storage.fieldsIn(predicate).find(({ owner }) => types.includes(owner));
}

function* strayPredicates(outcome: Outcome): Generator<string> {
  const { draft, storage } = outcome;
  const asked = new Set<string>();
  for (const [verb, quads] of Object.entries({ set: draft.set, delete: draft.delete })) {
    for (const { subject, predicate } of quads) {
      if (predicate === TYPE_PREDICATE || storage.fieldsIn(predicate).length > 0) continue;
      const types = verb === 'set' ? outcome.typesAfter(subject) : outcome.typesBefore(subject);
      // Looking for a slip is too slow to do again for each of thousands of nodes.
      const question = `${verb} ${predicate} ${types}`;
      if (asked.has(question)) continue;
      asked.add(question);
      const [, prefix, name] = /^(.*)\.(.*)$/.exec(predicate) ?? [];
      const named = prefix && (storage.schema.storedType(prefix) ? prefix : storage.typesNamed([prefix])[0]);
      const fields = (named ? storage.schema.membersOf(named) : types).flatMap((type) =>
        storage.fieldsOf(type),
      );
      const meant = meantBy(predicate, named ? name : undefined, fields);
      const field = fields.find((each) => each.name === meant || each.key === meant);
      if (field) yield `the schema has no predicate ${quoted(predicate)}. Did you mean "${field.key}"?`;
      // A field that the schema has lost must stay removable.
      else if (named && verb === 'set') yield `${named} stores no field in ${quoted(predicate)}`;
    }
  }
}

/** `name` is what follows the name of a known type. Without one, a predicate must be very like a field to be a slip. */
function meantBy(predicate: string, name: string | undefined, fields: StoredField[]): string | undefined {
  const [names, keys] = [fields.map((field) => field.name), fields.map((field) => field.key)];
  if (name !== undefined) return closestName(name, names);
  return names.includes(predicate)
    ? predicate
    : closestName(
        predicate,
        keys.filter((key) => key.includes('.')),
      );
}

function* wrongTypes(outcome: Outcome): Generator<string> {
  const { draft, storage } = outcome;
  const retyped = [...draft.set, ...draft.delete].filter(({ predicate }) => predicate === TYPE_PREDICATE);
  for (const node of new Set(retyped.map(({ subject }) => subject))) {
    const names = outcome.storedNames(node);
    const types = outcome.typesAfter(node);
    const [lone] = types.length === 0 ? storage.typesNamed(names) : [];
    if (lone) yield `"${TYPE_PREDICATE}" names the interface ${lone} without one of its types`;
    for (const type of types) {
      const needed = [type, ...(storage.schema.type(type)?.interfaces ?? [])].map((each) =>
        storage.storedName(each),
      );
      if (!needed.every((name) => names.has(name)))
        yield `the "${TYPE_PREDICATE}" of a ${type} must name its interfaces too: ${JSON.stringify(needed)}`;
    }
  }
}

function* doubleValues(outcome: Outcome): Generator<string> {
  for (const { subject, predicate, key, target, literal } of outcome.draft.set) {
    const [field] = outcome.storage.fieldsIn(predicate);
    const [first] = outcome.given(subject, key);
    const isAnother = first?.target !== target || first?.literal?.text !== literal?.text;
    if (field && isAnother && (!field.isList || field.isEmbedding))
      yield `${quoted(key)} takes one value, and not a list`;
  }
}

function* misplacedValues(outcome: Outcome): Generator<string> {
  const { draft, storage } = outcome;
  for (const { subject, predicate, key, target } of draft.set) {
    const [any] = storage.fieldsIn(predicate);
    if (!any) continue;
    const field = fieldFor(outcome.typesAfter(subject), predicate, outcome);
    if (!field) {
      const type = any.origin ?? any.owner;
      yield isBlank(subject)
        ? `a new node with ${quoted(key)} needs the "${TYPE_PREDICATE}" of a ${type}`
        : `${quoted(key)} is set on a uid that is no ${type}. It may have been deleted`;
      return;
    }
    const members = storage.schema.membersOf(field.type);
    if (target && !outcome.typesAfter(target).some((type) => members.includes(type)))
      yield `${quoted(key)} leads to a node that is no ${field.type}. A new one needs its "${TYPE_PREDICATE}"`;
  }
}

function* missingValues(outcome: Outcome): Generator<string> {
  const { draft, storage } = outcome;
  const isRequired = ({ owner, name }: StoredField) => storage.schema.lookups(owner).required.has(name);
  const gaining = draft.set.filter(({ predicate }) => predicate === TYPE_PREDICATE);
  for (const node of new Set(gaining.map(({ subject }) => subject))) {
    const fieldsOf = (types: string[]) => types.flatMap((type) => storage.fieldsOf(type)).filter(isRequired);
    const held = draft.erased.has(node) ? [] : fieldsOf(outcome.typesBefore(node)).map(({ key }) => key);
    for (const field of fieldsOf(outcome.typesAfter(node)))
      if (!held.includes(field.key) && outcome.given(node, field.key).length === 0)
        yield `a new ${field.owner} needs its required field "${field.key}" (ALLOW_INCOMPLETE_WRITES)`;
  }
  for (const { subject, predicate, key } of draft.delete) {
    const types = outcome.typesAfter(subject);
    const lost = storage
      .fieldsIn(predicate)
      .filter((field) => field.key === key && types.includes(field.owner));
    if (lost.some(isRequired) && outcome.given(subject, key).length === 0)
      yield `${quoted(key)} is required, so it can't be deleted (ALLOW_INCOMPLETE_WRITES)`;
  }
}

function* takenKeys(outcome: Outcome): Generator<string> {
  const { draft, stored, storage } = outcome;
  const keys = draft.set.filter((quad) => isKeyValue(quad, storage));
  for (const [place, quads] of Map.groupBy(keys, ({ key, literal }) => `${key} ${literal?.text}`)) {
    for (const { subject, predicate, key, literal: { text = '' } = {} } of quads) {
      const field = fieldFor(outcome.typesAfter(subject), predicate, outcome);
      if (!field?.isKey) continue;
      if (text === '') yield `${quoted(key)} is an @id, so it can't be empty`;
      const keeping =
        stored.holders.get(place)?.filter((node) => !outcome.takesAway(node, field, text)) ?? [];
      // Unless @id says otherwise, each member of an interface has keys of its own.
      const scope = storage.schema.membersOf((field.isKeyOfInterface && field.origin) || field.owner);
      const isRival = (node: string) =>
        node !== subject && outcome.typesAfter(node).some((type) => scope.includes(type));
      if (keeping.some(isRival) || quads.some((other) => isRival(other.subject)))
        yield `${quoted(key)} is an @id, and another node has this value. Look it up in the transaction first`;
    }
  }
}

function* oneSidedEdges(outcome: Outcome): Generator<string> {
  const { draft, stored, storage } = outcome;
  const endsOf = ({ subject, predicate, target = '' }: Edge, typesOf: (node: string) => string[]) => {
    const near = fieldFor(typesOf(subject), predicate, outcome);
    const fields = near?.inverse ? typesOf(target).flatMap((type) => storage.fieldsOf(type)) : [];
    const far = fields.find(({ name }) => name === near?.inverse);
    return near && far && { near, far };
  };

  for (const edge of draft.set) {
    const { subject, key, target = '' } = edge;
    const ends = endsOf(edge, (node) => outcome.typesAfter(node));
    if (!ends || outcome.sets(target, ends.far.key, subject)) continue;
    const isUnchanged = !ends.near.isList && stored.edges.get(subject)?.get(key)?.includes(target);
    if (!isUnchanged || outcome.takesAway(target, ends.far, subject))
      yield `${quoted(key)} has an inverse, so set "${ends.far.key}" on the node at its other end too`;
  }

  const storedEdges = [...stored.edges].flatMap(([subject, edges]) =>
    [...edges].flatMap(([predicate, targets]) => targets.map((target) => ({ subject, predicate, target }))),
  );
  for (const edge of [...draft.delete, ...storedEdges]) {
    const { subject, target = '' } = edge;
    const ends = endsOf(edge, (node) => outcome.typesBefore(node));
    if (
      ends &&
      outcome.takesAway(subject, ends.near, target) &&
      !outcome.takesAway(target, ends.far, subject)
    )
      yield `a node loses an edge of "${ends.near.key}", so delete it from "${ends.far.key}" at the other end too`;
  }
}

type Edge = Pick<Quad, 'subject' | 'predicate' | 'target'>;
