import type { LimitSettings } from '../../../src/config/limit-settings.ts';
import type { TypeModel } from '../../../src/graphql/schema/model.ts';
import type { Reach } from './reach.ts';

/** Notes all that a caller can reach with documents of their own. */
export function reachByAnyDocument(reach: Reach, settings: LimitSettings): void {
  const { api } = reach.schema;
  const inView = new Set<string>();
  for (const [name, type] of reach.schema.storedTypes()) {
    const read = hasRootQuery(reach, name, type) ? reach.act(name, 'read') : [];
    const inPayloads = settings.ALLOW_MUTATIONS ? write(reach, name, type, settings) : [];
    for (const member of [...read, ...inPayloads]) inView.add(member);
  }
  // The loop also meets the types that it adds.
  for (const parent of inView)
    for (const [name, field] of Object.entries(api.type(parent)?.fields ?? {}))
      for (const member of reach.follow(parent, name, field)) inView.add(member);

  for (const root of settings.ALLOW_MUTATIONS ? ['Query', 'Mutation'] : ['Query'])
    for (const name of Object.keys(api.type(root)?.fields ?? {})) reach.customFields.add(`${root}.${name}`);
}

function hasRootQuery({ schema }: Reach, name: string, { fields, isEntity }: TypeModel): boolean {
  const canBeGot = Object.values(fields).some(
    ({ type, isKey, isEmbedding }) => type === 'ID' || isKey || isEmbedding,
  );
  const verbs = canBeGot ? ['query', 'aggregate', 'get'] : ['query', 'aggregate'];
  return isEntity === true || verbs.some((verb) => schema.generates('Query', verb + name));
}

/** Returns the object types that the payloads of the writes can show. */
function write(reach: Reach, name: string, { fields }: TypeModel, settings: LimitSettings): string[] {
  const { api } = reach.schema;
  const isAdmitted = (type: string, action: 'add' | 'update' | 'delete') =>
    settings.ALLOW_UNGUARDED_MUTATIONS ||
    api.membersOf(type).every((member) => api.type(member)?.rules?.[action]);
  const canCall = (action: 'add' | 'update' | 'delete') =>
    reach.schema.generates('Mutation', action + name) && isAdmitted(name, action);
  const canUpsert =
    canCall('add') && isAdmitted(name, 'update') && Object.values(fields).some(({ isKey }) => isKey);

  const added = canCall('add') ? reach.act(name, 'add') : [];
  const updated = canCall('update') || canUpsert ? reach.act(name, 'update') : [];
  const deleted = canCall('delete') ? reach.act(name, 'delete') : [];
  if (added.length + updated.length > 0) reach.addInside(name, (type) => isAdmitted(type, 'add'));
  // The payload of an add shows only the caller's own node, but its edges lead to others.
  return [
    ...added.flatMap((type) => reach.permitted(type, 'read')),
    ...[...updated, ...deleted].flatMap((type) => reach.act(type, 'read')),
  ];
}
