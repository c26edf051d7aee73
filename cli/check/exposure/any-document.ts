import type { LimitSettings } from '../../../src/config/limit-settings.ts';
import { unguardedType } from '../../../src/graphql/guards/unguarded.ts';
import { ANY, type Nodes } from '../../../src/graphql/reading/effects.ts';
import { effectsOf } from '../../../src/graphql/reading/writes.ts';
import type { TypeModel } from '../../../src/graphql/schema/model.ts';
import type { Reach } from './reach.ts';

/** Notes all that a caller can reach with documents of their own. */
export function reachByAnyDocument(reach: Reach, settings: LimitSettings): void {
  const { api } = reach.schema;
  const inView = new Set<string>();
  for (const [name, type] of reach.schema.storedTypes()) {
    const read = hasRootQuery(reach, name, type) ? reach.act(name, 'read') : [];
    const inPayloads = settings.ALLOW_MUTATIONS ? write(reach, name, settings) : [];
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
function write(reach: Reach, name: string, { ALLOW_UNGUARDED_MUTATIONS }: LimitSettings): string[] {
  const { api } = reach.schema;
  const isAdmitted = ({ type, action }: Nodes) =>
    ALLOW_UNGUARDED_MUTATIONS || action === 'link' || !unguardedType(api, type, action);
  return ['add', 'update', 'delete'].flatMap((verb) => {
    if (!reach.schema.generates('Mutation', verb + name)) return [];
    const effects = effectsOf(api, api.field('Mutation', verb + name), ANY, api.lookups(name).keys.size > 0);
    if (!isAdmitted(effects.nodes[0] as Nodes)) return [];
    return reach.write(effects, isAdmitted).flatMap((written) => reach.readPayload(written));
  });
}
