import { type GraphQLFormattedError, type GraphQLResolveInfo, getLocation, Kind } from 'graphql';
import { flawOfRead } from './refusals.ts';
import { type Filter, type Selection, select } from './select.ts';
import type { Node, NodeInput, Store, TypeName } from './store.ts';
import type { Tracing } from './tracing.ts';

export interface Context {
  store: Store;
  tracing: Tracing;
  errors: GraphQLFormattedError[];
  /** Root fields that Dgraph leaves out of `data`. */
  skipped: string[];
}

interface Arguments extends Selection {
  id?: string | null;
  name?: string | null;
  input?: unknown;
  upsert?: boolean | null;
}

interface Payload {
  nodes: Node[];
  numUids: number;
  msg?: string;
}

export function resolveField(source: unknown, args: Arguments, context: Context, info: GraphQLResolveInfo) {
  const { store, tracing } = context;
  if (!info.path.prev) {
    const [, verb = '', type] = /^([a-z]+)(.*)$/.exec(info.fieldName) ?? [];
    const resolve = info.parentType.name === 'Mutation' ? resolveMutation : resolveQuery;
    return resolve(verb, type as TypeName, args, context, info);
  }
  tracing.touchedUids++;
  if (info.parentType.name.endsWith('Payload') && !['numUids', 'msg'].includes(info.fieldName)) {
    return select(store, (source as Payload).nodes, args);
  }
  if (info.fieldName === 'stars') return select(store, store.starsOf(source as Node), args);
  if (info.fieldName === 'constellation') {
    const constellation = store.constellationOf(source as Node);
    return constellation && select(store, [constellation], args)[0];
  }
  return (source as Record<string, unknown>)[info.fieldName];
}

function resolveQuery(
  verb: string,
  type: TypeName,
  args: Arguments,
  context: Context,
  info: GraphQLResolveInfo,
) {
  const { store, tracing, errors, skipped } = context;
  tracing.startField(info);
  const path = [String(info.path.key)];
  if (args.id != null && !/^(0x[\da-f]+|\d+)$/i.test(args.id)) {
    const cause = `ID argument (${args.id}) of ${info.fieldName} was not able to be parsed`;
    errors.push({
      message: `couldn't rewrite query ${info.fieldName} because ${cause}`,
      locations: locationsOf(info),
      path,
    });
    return null;
  }
  tracing.startPhase('query');
  const flaw = flawOfRead(args);
  if (flaw) {
    errors.push({ message: `Dgraph query failed because Dgraph execution failed because ${flaw}`, path });
    skipped.push(...path);
    return null;
  }
  if (info.fieldName === 'brightestStars') {
    errors.push({
      message:
        'resolving brightestStars failed because Dgraph query failed because ' +
        'Dgraph execution failed because : Predicate Star.magnitude is not indexed',
      locations: locationsOf(info),
    });
    return [];
  }
  const nodes = select(store, store.all(type), args);
  if (verb === 'query') return nodes;
  if (verb === 'aggregate') {
    const names = nodes.map(({ name }) => name).sort();
    return { count: names.length, nameMin: names[0], nameMax: names.at(-1) };
  }
  if (args.id == null && args.name == null) return null;
  return nodes.find(({ id, name }) => (args.id ?? id) === id && (args.name ?? name) === name);
}

function resolveMutation(
  verb: string,
  type: TypeName,
  args: Arguments,
  context: Context,
  info: GraphQLResolveInfo,
) {
  const { store, tracing, errors, skipped } = context;
  const key = String(info.path.key);
  if (errors.length > 0) {
    const message = `Mutation ${key} was not executed because of a previous error.`;
    errors.push({ message, locations: locationsOf(info), path: [key] });
    skipped.push(key);
    return null;
  }
  tracing.startField(info);
  try {
    if (verb === 'delete') return remove(type, args, context, info);
    const change = () => (verb === 'add' ? add(store, type, args) : update(store, type, args));
    if (verb === 'add' || looksUpNodes(args)) {
      // Dgraph finds clashing names and missing references in a query of its own: here, a rehearsal.
      tracing.startPhase('preMutationQuery');
      store.rehearse(change);
    }
    tracing.startPhase('mutation');
    const payload = change();
    tracing.startPhase('query');
    return payload;
  } catch (error) {
    const cause = `failed to rewrite mutation payload because ${(error as Error).message}`;
    errors.push({ message: `couldn't rewrite mutation ${info.fieldName} because ${cause}`, path: [key] });
    return null;
  }
}

function add(store: Store, type: TypeName, { input, upsert }: Arguments): Payload {
  const before = store.created;
  const nodes = (input as NodeInput[]).map((fields) => store.add(type, fields, upsert ?? false));
  return { nodes, numUids: store.created - before };
}

function update(store: Store, type: TypeName, { input }: Arguments): Payload {
  const { filter, set } = input as { filter: Filter; set?: NodeInput | null };
  const nodes = set ? select(store, store.all(type), { filter }) : [];
  for (const node of nodes) store.update(node, set ?? {});
  return { nodes, numUids: nodes.length };
}

function looksUpNodes({ input }: Arguments): boolean {
  const { set } = input as { set?: NodeInput | null };
  return set?.name != null || Boolean(set?.constellation || set?.stars);
}

function remove(
  type: TypeName,
  args: Arguments,
  { store, tracing }: Context,
  info: GraphQLResolveInfo,
): Payload {
  const selections = info.fieldNodes[0]?.selectionSet?.selections ?? [];
  // Dgraph reads the nodes before it deletes them, and only when the caller asks for them.
  if (selections.some((field) => field.kind !== Kind.FIELD || field.selectionSet))
    tracing.startPhase('query');
  const nodes = select(store, store.all(type), args);
  tracing.startPhase('mutation');
  for (const node of nodes) store.delete(node);
  return { nodes, numUids: nodes.length, msg: nodes.length > 0 ? 'Deleted' : 'No nodes were deleted' };
}

function locationsOf({ fieldNodes }: GraphQLResolveInfo) {
  return fieldNodes.flatMap(({ loc }) => (loc ? [getLocation(loc.source, loc.start)] : []));
}
