import type { Finding } from '../check/finding.ts';
import { breaking, type Change, inTurn, RUN_FIRST } from './change.ts';
import { isOfType, nodesOf, upsert, where } from './dql.ts';
import type { Layout, StoredType } from './layout.ts';

/** Dgraph writes the names of a type's interfaces on a node only when it adds the node, and finds it by those. */
export function outdatedInterfaces(change: Change): Promise<Finding[]> {
  const { before, after } = change;
  return inTurn(after.objects, async (type) => {
    const had = before?.holdersOf(type).flatMap((holder) => interfacesOf(before, holder)) ?? [];
    const has = interfacesOf(after, type);
    const left = had.filter((parent) => !isAmong(has, parent)).flatMap((parent) => after.holdersOf(parent));
    return [
      ...(await inTurn(
        has.filter((parent) => !isAmong(had, parent)),
        (parent) => missedBy(parent, type, change),
      )),
      ...(await inTurn(type.model.authRules?.query ? left : [], (parent) => exposedBy(parent, type, change))),
    ];
  });
}

const interfacesOf = (layout: Layout, { model }: StoredType) =>
  (model.interfaces ?? []).flatMap((name) => layout.named(name) ?? []);

const isAmong = (types: StoredType[], { storedName }: StoredType) =>
  types.some((type) => type.storedName === storedName);

const markOf = ({ storedName }: StoredType) => `uid(nodes) <dgraph.type> ${JSON.stringify(storedName)} .`;

async function missedBy(parent: StoredType, type: StoredType, { data }: Change): Promise<Finding[]> {
  const unmarked = where(nodesOf(type), `not ${isOfType(parent)}`);
  return breaking(
    await data.count(unmarked),
    type.name,
    (nodes) =>
      `It now implements ${parent.name}, whose queries would miss ${nodes} without that name in dgraph.type.`,
    `${RUN_FIRST}:\n${upsert(unmarked, 'set', markOf(parent))}`,
  );
}

async function exposedBy(parent: StoredType, type: StoredType, { after, data }: Change): Promise<Finding[]> {
  // Once a member has a rule, Dgraph looks only among the members.
  if (after.membersOf(parent.name).some(({ model }) => model.authRules?.query)) return [];
  const marked = where(nodesOf(type), isOfType(parent));
  return breaking(
    await data.count(marked),
    type.name,
    (nodes) =>
      `It no longer implements ${parent.name}, whose queries would still find ${nodes}, and skip its @auth rule.`,
    `${RUN_FIRST}:\n${upsert(marked, 'delete', markOf(parent))}`,
  );
}
