import { type GraphQLSchema, getNamedType, isCompositeType, isObjectType } from 'graphql';
import { type Field, isEdge, type Layout, membersOf, needsValue } from '../schemas/layout.ts';
import { exists, isOfType, nodesOf, targetOf, valuesAt } from '../stored/dump.ts';
import type { AdmittedWrite, Finding } from './check.ts';

const DANGLING = 'a delete leaves an edge without an inverse pointing at its node';
const ORPHANED = 'a delete takes the node of a required edge';
const DISPLACED = 'a link takes the node of a required edge from the one that had it';
const NAMED_TWICE = 'a set and a remove of a required edge name one node in two ways';
const NOT_MENDED = 'one field unlinks a required edge, and the next moves or deletes another node';
const MISTYPED = 'one id or key under two types links a node of the wrong one';
const UNNAMEABLE = 'a required edge leads to an interface that has no id or key, so no input has it';
const UNTYPED = 'a key that no member has, nested under an interface, creates a node of no type';

const POINT = '{ longitude latitude }';
const POLYGON = `{ coordinates { points ${POINT} } }`;
const GEO: Record<string, string> = {
  Point: POINT,
  Polygon: POLYGON,
  MultiPolygon: `{ polygons ${POLYGON} }`,
};

/** Every stored field of every type that can be listed, and the required values at the end of each edge. */
export function listsOfEverything(layout: Layout, schema: GraphQLSchema): string[] {
  function selections(typeName: string, isBehindEdge: boolean): string {
    const served = schema.getType(typeName);
    const fields = Object.values(isObjectType(served) ? served.getFields() : {}).flatMap(({ name, type }) => {
      const field = layout.types.get(typeName)?.fields.get(name);
      if (!field || field.isResolved) return [];
      if (isBehindEdge && (!field.isRequired || isEdge(layout, field))) return [];
      const below = isEdge(layout, field)
        ? members(field.type, true)
        : isCompositeType(getNamedType(type))
          ? GEO[field.type]
          : '';
      // Two members may give one name different types.
      return `${typeName}_${name}: ${name} ${below}`;
    });
    return `... on ${typeName} { __typename ${fields.join(' ')} }`;
  }
  const members = (name: string, isBehindEdge: boolean): string =>
    `{ __typename ${membersOf(layout, name)
      .map((member) => selections(member.name, isBehindEdge))
      .join(' ')} }`;

  const listed = [...layout.types.keys()].filter(
    (name) => schema.getQueryType()?.getFields()[`query${name}`],
  );
  return listed.map((name) => `query${name} ${members(name, false)}`);
}

/** The dump is asked too, since it says why a read fails, and has the nodes that no list shows. */
export function staysReadable(write: AdmittedWrite): Finding[] {
  const findings = [...missingValues(write), ...strayEdges(write)];
  const unexplained = write.readErrors.filter(
    (message) => findings.length === 0 || !/^(Non-nullable field|An object type was returned)/.test(message),
  );
  return [
    ...findings,
    ...nodesOfNoType(write),
    ...unexplained.map((message) => ({ breach: `a later read fails: ${message}` })),
  ];
}

/** Dgraph answers `{}` for such a node, without an error. */
function* nodesOfNoType({ layout, after }: AdmittedWrite): Generator<Finding> {
  for (const type of layout.types.values()) {
    for (const uid of nodesOf(after, type)) {
      if (membersOf(layout, type.name).some((member) => isOfType(after, uid, member))) continue;
      const hasKey = type.fields
        .values()
        .some(({ uniqueIn, cell }) => uniqueIn && valuesAt(after, uid, cell).length > 0);
      yield hasKey
        ? { limit: UNTYPED }
        : { breach: `a node belongs to no member of its interface: ${type.name}` };
    }
  }
}

function* storedFields({ layout, after }: AdmittedWrite) {
  for (const type of layout.types.values())
    for (const uid of type.isInterface ? [] : nodesOf(after, type))
      for (const field of type.fields.values()) yield { type, uid, field };
}

function* missingValues(write: AdmittedWrite): Generator<Finding> {
  const { before, after } = write;
  for (const { type, uid, field } of storedFields(write)) {
    if (!needsValue(field) || valuesAt(after, uid, field.cell).length > 0) continue;
    const former = targetOf(valuesAt(before, uid, field.cell)[0]);
    const limit = former
      ? limitBehind(write, field, uid, former)
      : isUnnameable(write.layout, field) && UNNAMEABLE;
    if (limit) yield { limit };
    else {
      const what = `required ${isEdge(write.layout, field) ? 'edge' : 'value'}`;
      const how = exists(before, uid) ? `a node loses a ${what}` : `a new node lacks a ${what}`;
      yield { breach: `${how}: ${type.name}.${field.name}` };
    }
  }
}

function isUnnameable({ types }: Layout, edge: Field): boolean {
  const target = types.get(edge.type);
  return (
    target?.isInterface === true && !target.fields.values().some(({ isUid, uniqueIn }) => isUid || uniqueIn)
  );
}

/** Why a node has lost the required edge that led to `former`, if the request alone didn't show that it would. */
function limitBehind({ layout, writes, after }: AdmittedWrite, field: Field, uid: string, former: string) {
  if (!exists(after, former)) return ORPHANED;
  const back = layout.types.get(field.type)?.fields.get(field.inverse ?? '');
  const partner = targetOf(valuesAt(after, former, back?.cell)[0]);
  if (back?.isList === false && partner !== undefined && partner !== uid) return DISPLACED;

  const changes = writes.flatMap((write) => write.changes).filter(({ name }) => name === field.name);
  const [set, removed] = ['set', 'remove'].map((verb) =>
    JSON.stringify(changes.find((change) => change.verb === verb && change.by === 'caller')?.values[0]),
  );
  if (set && removed && removed !== 'null' && set !== removed) return NAMED_TWICE;
  const isUnlinked = changes.some(({ verb, by }) => verb === 'remove' && by === 'inverse');
  return isUnlinked && writes.length > 1 ? NOT_MENDED : undefined;
}

function* strayEdges(write: AdmittedWrite): Generator<Finding> {
  const { layout, after } = write;
  for (const { type, uid, field } of storedFields(write)) {
    for (const target of valuesAt(after, uid, field.cell).map(targetOf)) {
      if (!isEdge(layout, field) || !target) continue;
      if (exists(after, target)) {
        const fitting = [layout.types.get(field.type) ?? [], ...membersOf(layout, field.type)].flat();
        if (!fitting.some((each) => isOfType(after, target, each)))
          yield write.request.namesNodeUnderTwoTypes
            ? { limit: MISTYPED }
            : { breach: `an edge leads to a node of another type: ${type.name}.${field.name}` };
        continue;
      }
      yield write.request.deletes
        ? { limit: DANGLING }
        : { breach: `an edge leads to no node: ${type.name}.${field.name}` };
    }
  }
}
