import type { Finding } from '../check/finding.ts';
import { breaking, type Change, inTurn } from './change.ts';
import { isOfType, nodesOf } from './dql.ts';
import { type Layout, type StoredField, type StoredType, typeOf } from './layout.ts';

const OR_GIVE_UP = 'To give them up, release with --allow-breaking. They stay in Dgraph.';

/** The nodes and values that stay in Dgraph, where the new schema doesn't look for them. */
export function outOfReach(change: Change): Promise<Finding[]> {
  const { before, after } = change;
  return inTurn(before?.objects ?? [], async (type) => {
    const holders = after.holdersOf(type);
    if (holders.length === 0) return lostType(type, change);
    return [
      ...(await hiddenType(type, holders, change)),
      ...(await inTurn(type.fields, (field) => lostField(field, holders, change))),
    ];
  });
}

async function lostType(type: StoredType, { before, after, data }: Change): Promise<Finding[]> {
  const namesake = after.schema.api.type(type.name);
  const fieldsOf = ({ model }: StoredType) => Object.keys(model.fields).sort().join();
  const heir =
    after.named(type.name) ??
    after.objects.find((other) => !before?.holdersOf(other).length && fieldsOf(other) === fieldsOf(type));
  const directive = `@dgraph(type: ${JSON.stringify(type.storedName)})`;
  const keep =
    (namesake?.isRemote && 'Take @remote off the type.') ||
    (heir
      ? `To keep them, give ${heir.name} ${directive}.`
      : `If it was renamed, give the new type ${directive}.`);
  return breaking(
    await data.count(nodesOf(type)),
    type.name,
    (nodes) => `No type is stored as ${type.storedName} any more, so ${nodes} would be out of reach.`,
    `${keep} ${OR_GIVE_UP}`,
  );
}

async function lostField(field: StoredField, holders: StoredType[], change: Change): Promise<Finding[]> {
  const fields = holders.flatMap((holder) => holder.fields);
  const sharers = fields.filter(({ predicate }) => predicate === field.predicate);
  const languages = field.languages.filter((tag) => !sharers.some((other) => other.languages.includes(tag)));
  if (change.after.counterpartOf(field) || (field.languages.length > 0 && languages.length === 0)) return [];

  const values = field.dqlType === 'password' ? 'passwords' : 'values';
  return breaking(
    await change.data.countWith({ ...field, languages }, nodesOf(field.owner)),
    field.place,
    (nodes) =>
      `No field reads the predicate ${field.address} any more, so the ${values} of ${nodes} would be out of reach.`,
    `${howToKeep(field, holders, change)} ${OR_GIVE_UP}`,
  );
}

function howToKeep(field: StoredField, holders: StoredType[], { before }: Change): string {
  const pred = `pred: ${JSON.stringify(field.address)}`;
  if (field.dqlType === 'password') return `To keep them, give the type @secret with ${pred}.`;
  const fields = holders.flatMap((holder) => holder.fields);
  const namesake = fields.find(({ name }) => name === field.name);
  if (!namesake && holders.some(({ model }) => Object.hasOwn(model.fields, field.name)))
    return `The field is no longer stored. To keep them, add another field with @dgraph(${pred}).`;
  const [heir, rival] = namesake
    ? [namesake]
    : fields.filter((other) => typeOf(other) === typeOf(field) && !before?.counterpartOf(other));
  if (!heir || rival) return `If it was renamed, give the new field @dgraph(${pred}).`;
  return `To keep them, give ${heir.origin ?? heir.owner.name}.${heir.name} @dgraph(${pred}).`;
}

/** A type that has lost its last query is left with the nodes to which an edge leads. */
async function hiddenType(type: StoredType, holders: StoredType[], change: Change): Promise<Finding[]> {
  const { before, after, data } = change;
  if (!before || !hasQuery(before, type) || holders.some((holder) => hasQuery(after, holder))) return [];

  const leadsHere = ({ type: target }: StoredField) =>
    after.membersOf(target).some(({ storedName }) => storedName === type.storedName);
  const linked = new Set<string>();
  for (const source of after.objects.filter((other) => !holders.includes(other))) {
    for (const edge of source.fields.filter(leadsHere)) {
      if (data.predicateOf(edge)?.type !== 'uid') continue;
      const selection = `@filter(${isOfType(type)}) { uid }`;
      for await (const { values } of data.rows<{ uid: string }>(edge, nodesOf(source), selection))
        for (const { uid } of values) linked.add(uid);
    }
  }
  return breaking(
    (await data.count(nodesOf(type))) - linked.size,
    type.name,
    (nodes) =>
      `It has no query any more, and no other type has an edge to ${nodes}, which would be out of reach.`,
    `Leave get or query on in its @generate. ${OR_GIVE_UP}`,
  );
}

function hasQuery({ schema }: Layout, { name, model }: StoredType): boolean {
  const custom = Object.values(schema.model.types.Query?.fields ?? {});
  return [name, ...(model.interfaces ?? [])].some(
    (type) =>
      ['get', 'query'].some((verb) => schema.generates('Query', verb + type)) ||
      custom.some((field) => field.type === type),
  );
}
