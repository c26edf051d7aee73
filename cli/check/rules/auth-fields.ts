import { authQueriesOf, type Effects, readsOf } from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import type { InputSchema } from '../input-schema.ts';
import type { Target } from '../target.ts';
import { snippetFor } from './snippet.ts';

const inWords = new Intl.ListFormat('en-GB');

/** Dgraph applies an `@auth` rule to a node as it is before an update, so the update can rewrite what the rule tests. */
export function writableAuthFields(target: Target, writes: Effects[]): Finding[] {
  const { schema } = target;
  if (!schema) return [];
  const changeable = changeableFields(writes, schema, target);
  const found = [...fieldsTestedIn(schema)].filter(([place]) => changeable.has(place));

  const snippet = snippetFor(
    found.map(([place]) => place),
    "update: 'nobody'",
  );
  const remedy = `Add this to createGateway (docs/rules.md), without the fields that your users are meant to change. Use write in place of update if callers must not choose the value of a new node either.\n${snippet}`;
  return found.map(([place, owners]) => {
    const message = `The @auth rules of ${inWords.format(owners)} depend on it, and whoever may update the node can give it any value.${alsoClosed(place, schema)}`;
    return finding('writable_auth_field', place, message, remedy);
  });
}

/** By `Type.field`, the types whose rules filter on it or follow it. */
function fieldsTestedIn(schema: InputSchema): Map<string, Set<string>> {
  const { api } = schema;
  const tested = new Map<string, Set<string>>();
  for (const [owner] of schema.storedTypes()) {
    const own = schema.familyOf(owner).filter(({ name }) => name.value === owner);
    for (const tree of own.flatMap((definition) => authQueriesOf(definition, api))) {
      for (const { type, name, by } of readsOf(tree, api).all) {
        const field = name === undefined ? undefined : api.field(type, name);
        if (!field || (by === 'selection' && !api.isEdge(field))) continue;
        // A rule on a list such as User.posts would also refuse each new post. Its other end is the one to close.
        const back = field.inverse && field.isList ? api.field(field.type, field.inverse) : undefined;
        const place =
          back && !back.isList
            ? `${back.origin ?? field.type}.${field.inverse}`
            : `${field.origin ?? type}.${name}`;
        tested.set(place, (tested.get(place) ?? new Set<string>()).add(owner));
      }
    }
  }
  return tested;
}

/** What a rule on updating this field refuses besides, as a sentence. */
function alsoClosed(place: string, { api }: InputSchema): string {
  const [type = '', name = ''] = place.split('.');
  const { type: other, inverse, reverse } = api.field(type, name);
  const back = inverse ?? reverse;
  const { keys } = api.lookups(type);
  const closed = [
    back && `a write to ${other}.${back} that names an existing ${type}`,
    inverse && !api.field(other, inverse).isList && `a new ${type} that links to an existing ${other}`,
    [...keys].some((key) => key !== name) && `an upsert that gives it a value`,
  ].filter((each) => typeof each === 'string');
  return closed.length > 0 ? ` The rule below also refuses ${inWords.format(closed)}.` : '';
}

/** A field is left out once a rule says who may change it, or if `@auth` keeps that for callers with some claim. */
function changeableFields(writes: Effects[], { api }: InputSchema, { book }: Target): Set<string> {
  const isRestricted = (type: string, name: string, isByCaller: boolean) => {
    const auth = api.type(type)?.authRules?.update;
    const rules = book ? [...book.rulesOn('update', type, name), ...book.rulesOn('update', type)] : [];
    // Dgraph applies no rule to the other end of an edge.
    return (isByCaller && auth && !auth.reads) || rules.some(({ access }) => access !== 'authenticated');
  };
  const places = writes
    .flatMap(({ changes }) => changes)
    .filter(({ verb, by }) => verb !== 'add' && by !== 'default')
    .filter(({ type, name, by }) =>
      api.membersOf(type).some((member) => !isRestricted(member, name, by === 'caller')),
    )
    .map(({ type, name, field }) => `${field.origin ?? type}.${name}`);
  return new Set(places);
}
