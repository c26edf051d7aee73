import { type GraphQLSchema, isEnumType } from 'graphql';
import type { Random } from '../random.ts';
import { type Field, isEdge, membersOf } from '../schemas/layout.ts';
import { type Dump, nodesOf, valuesAt } from '../stored/dump.ts';
import { fieldsBack, isHidden } from './hidden.ts';
import { fieldsOf, type Policy } from './policy.ts';

/** Matches the secrets that a twin holds. No request has one. */
export const MARKER = /secret\d+|\b7654(\d{3}\b|\.\d)|\b1987-\d\d-\d\dT/;

/** One way in which a twin differs from the data. */
export interface Variation {
  /** A `readable key` is hidden by its type's rule alone. */
  kind: 'value' | 'edge' | 'node' | 'key' | 'readable key';
  /** The names of the fields that it changes. */
  fields: string[];
  description: string;
  apply(dump: Dump): void;
}

/** A second database, which the caller must not be able to tell from the first. */
export function twinOf(data: Dump, variations: Variation[]): Dump {
  const twin = structuredClone(data);
  for (const { apply } of variations) apply(twin);
  return twin;
}

const edgeTo = (uid: string) => `{"uid":"${uid}"}`;

function put(dump: Dump, uid: string, cell: string, values: string[]): void {
  if (values.length > 0) dump.get(uid)?.set(cell, [...new Set(values)].sort());
  else dump.get(uid)?.delete(cell);
}

/** Draws changes to what is hidden from the caller, and to nothing else. */
export function drawVariations(
  random: Random,
  policy: Policy,
  schema: GraphQLSchema,
  data: Dump,
): Variation[] {
  const { layout } = policy;
  let secrets = 0;

  function otherValue({ type, isVector }: Field, old: string | undefined): string | undefined {
    const served = schema.getType(type);
    const serial = String(secrets++ % 1000).padStart(3, '0');
    if (isEnumType(served)) return `"${random.pick(served.getValues()).name}"`;
    if (isVector) return undefined;
    if (type === 'Boolean') return String(old !== 'true');
    if (type === 'DateTime') return `"1987-0${1 + random.below(9)}-1${random.below(10)}T00:00:00Z"`;
    if (type === 'Float') return `7654.${serial}5`;
    if (type === 'Int' || type === 'Int64') return `7654${serial}`;
    return type === 'String' || type === 'ID' ? `"secret${serial}"` : undefined;
  }

  function varyValue(uid: string, field: Field, cell: string): Variation[] {
    if (!isHidden(policy, data, uid, cell)) return [];
    const node = policy.nodeAt(data, uid);
    const fields = policy.fieldsOn(node, cell);
    // An `ID` that is stored is the key of another service.
    const isKey = fields.some(({ uniqueIn, type }) => uniqueIn || type === 'ID');
    const value = otherValue(field, valuesAt(data, uid, cell)[0]);
    const values = value && (field.isRequired || random.chance(0.75)) ? [value] : [];
    return [
      {
        kind: isKey ? (policy.onFields('read', node, fields) ? 'key' : 'readable key') : 'value',
        fields: fields.map(({ name }) => name),
        description: `${uid} ${cell} is [${values}]`,
        apply: (dump) => put(dump, uid, cell, values),
      },
    ];
  }

  /** Takes an edge away, or makes one, at both of its ends. */
  function toggleEdge(uid: string, field: Field, cell: string, target: string): Variation[] {
    if (!isHidden(policy, data, uid, cell, edgeTo(target))) return [];
    const backs = fieldsBack(policy, policy.nodeAt(data, uid), cell, policy.nodeAt(data, target));
    const ends = [
      { from: uid, field, to: target },
      ...backs.filter(({ cell }) => cell).map((field) => ({ from: target, field, to: uid })),
    ];
    const isThere = valuesAt(data, uid, cell).includes(edgeTo(target));
    function apply(dump: Dump): void {
      const hasRoom = ends.every(({ from, field }) => field.isList || !valuesAt(dump, from, field.cell)[0]);
      if (!isThere && !hasRoom) return;
      for (const { from, field, to } of ends) {
        const others = valuesAt(dump, from, field.cell).filter((value) => value !== edgeTo(to));
        put(dump, from, field.cell as string, isThere ? others : [...others, edgeTo(to)]);
      }
    }
    const description = `${uid} ${cell} ${isThere ? 'loses' : 'gains'} ${target}`;
    return [{ kind: 'edge', fields: [field, ...backs].map(({ name }) => name), description, apply }];
  }

  function varyEdges(uid: string, field: Field, cell: string): Variation[] {
    // An edge's values are in the order of their uids, which differs from run to run.
    const present = [...data.keys()].filter((target) => valuesAt(data, uid, cell).includes(edgeTo(target)));
    const possible = membersOf(layout, field.type).flatMap((type) => nodesOf(data, type));
    const targets = new Set([...present.filter(() => random.chance(0.6)), ...random.some(possible, 1)]);
    return [...targets].flatMap((target) => toggleEdge(uid, field, cell, target));
  }

  function dropNode(uid: string): Variation[] {
    const node = policy.nodeAt(data, uid);
    if (!policy.onType('read', node) || random.chance(0.7)) return [];
    function apply(dump: Dump): void {
      dump.delete(uid);
      for (const [other, cells] of dump)
        for (const [cell, values] of cells)
          put(
            dump,
            other,
            cell,
            values.filter((value) => value !== edgeTo(uid)),
          );
    }
    const fields = node.flatMap(({ fields }) => [...fields.keys()]);
    return [{ kind: 'node', fields, description: `${uid} is gone`, apply }];
  }

  const ofCells = [...data.keys()].flatMap((uid) => {
    const fields = fieldsOf(policy.nodeAt(data, uid));
    return [...new Map(fields.map((field) => [field.cell, field]))].flatMap(([cell, field]) =>
      cell ? (isEdge(layout, field) ? varyEdges : varyValue)(uid, field, cell) : [],
    );
  });
  return [...ofCells, ...[...data.keys()].flatMap(dropNode)];
}
