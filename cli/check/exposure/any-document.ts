import { ANY, effectsOf, type Nodes, type TypeModel, unguardedType } from '../../../src/internal.ts';
import { needsOf } from '../needs.ts';
import { resolverOf } from '../resolvers.ts';
import type { Target } from '../target.ts';
import type { Gate } from './gate.ts';
import type { Reach } from './reach.ts';

/** Notes all that a caller can reach with documents of their own. */
export function reachByAnyDocument(reach: Reach, target: Target, gate: Gate): void {
  const { settings } = target;
  const { api } = reach.schema;
  const inView = new Set<string>();
  for (const [name, type] of reach.schema.storedTypes()) {
    const read = hasRootQuery(reach, name, type, gate) ? reach.act(name, 'read') : [];
    const inPayloads = settings.ALLOW_MUTATIONS ? write(reach, name, target, gate) : [];
    for (const member of [...read, ...inPayloads]) inView.add(member);
  }
  for (const root of settings.ALLOW_MUTATIONS ? ['Query', 'Mutation'] : ['Query'])
    for (const [name, { type }] of Object.entries(api.type(root)?.fields ?? {})) {
      if (!gate.admitsCall(root, name)) continue;
      const resolver = resolverOf(target, { parent: root, name });
      if (!resolver && gate.admits('read', type)) reach.customFields.add(`${root}.${name}`);
      if (resolver && gate.meets(needsOf(resolver)))
        for (const member of readReferences(reach, type, gate)) inView.add(member);
    }
  // The loop also meets the types that it adds.
  for (const parent of inView)
    for (const [name, field] of Object.entries(api.type(parent)?.fields ?? {}))
      for (const member of reach.follow(parent, name, field, gate)) inView.add(member);
}

/** The nodes that a resolver's value can refer to, also from inside its @remote types. They are read under `@auth`. */
function readReferences(reach: Reach, returned: string, gate: Gate): string[] {
  const { api } = reach.schema;
  const types = new Set([returned]);
  const reached: string[] = [];
  for (const type of types)
    for (const member of gate.admits('read', type) ? api.membersOf(type) : [])
      if (api.storedType(member)) reached.push(...reach.act(member, 'read'));
      else
        for (const [name, field] of Object.entries(api.type(member)?.fields ?? {}))
          if (gate.admits('read', member, name)) types.add(field.type);
  return reached;
}

function hasRootQuery({ schema }: Reach, name: string, { isEntity }: TypeModel, gate: Gate): boolean {
  const candidates = [`query${name}`, `aggregate${name}`, `get${name}`, `querySimilar${name}ByEmbedding`];
  const roots = candidates.filter((root) => schema.generates('Query', root));
  if (isEntity) roots.push('_entities');
  return gate.admits('read', name) && roots.some((root) => gate.admitsCall('Query', root));
}

/** Returns the object types that the payloads of the writes can show. */
function write(reach: Reach, name: string, { settings, book }: Target, gate: Gate): string[] {
  const { api } = reach.schema;
  const isGuarded = ({ type, action }: Nodes) =>
    settings.ALLOW_UNGUARDED_MUTATIONS ||
    reach.caller.isVerified ||
    action === 'link' ||
    !unguardedType(api, type, action, book);
  const isAdmitted = (nodes: Nodes) => isGuarded(nodes) && gate.admitsWrite(nodes);
  return ['add', 'update', 'delete'].flatMap((verb) => {
    if (!reach.schema.generates('Mutation', verb + name) || !gate.admitsCall('Mutation', verb + name))
      return [];
    // The filter of an update or a delete reads the type.
    if (verb !== 'add' && !gate.admits('read', name)) return [];
    const effects = effectsOf(api, api.field('Mutation', verb + name), ANY, api.lookups(name).keys.size > 0);
    if (!isAdmitted(effects.nodes[0] as Nodes)) return [];
    return reach.write(effects, isAdmitted).flatMap((written) => reach.readPayload(written, gate));
  });
}
