import type { Random } from '../random.ts';
import { type Field, isEdge, type Layout, type NodeType, needsValue } from '../schemas/layout.ts';
import { type Dump, nodesOf } from '../stored/dump.ts';

/** What an input object does to its node. `link` names one that exists. */
export type Role = 'add' | 'set' | 'remove' | 'link';

export interface NodePlace {
  type: NodeType;
  /** The fields that its input type has. */
  offered: Field[];
  /** The edge that it is nested under. */
  under: Field | undefined;
  isDeep: boolean;
}

export interface Chooser {
  random: Random;
  layout: Layout;
  stored: Dump;
  isTangled: boolean;
  dares(weight?: number): boolean;
}

const isKey = ({ uniqueIn }: Field) => uniqueIn !== undefined;
export const isIdentifying = (field: Field) => field.isUid || isKey(field);

export function roleOfNested(
  { random, stored, isTangled }: Chooser,
  { type, offered, isDeep }: NodePlace,
  above?: Role,
): Role {
  if (above === 'remove' || type.isInterface) return 'link';
  const canLink =
    (isTangled && offered.some(isKey)) || (offered.some(isIdentifying) && nodesOf(stored, type).length > 0);
  return canLink && (isDeep || random.chance(0.5)) ? 'link' : 'add';
}

/** The fields that a careful client gives, and now and then one more or one fewer. */
export function chooseFields(chooser: Chooser, place: NodePlace, role: Role): Field[] {
  const { random, layout } = chooser;
  const { offered, under, isDeep } = place;
  const isBack = ({ name }: Field) => name === under?.inverse;
  const backOf = ({ type, inverse = '' }: Field) => layout.types.get(type)?.fields.get(inverse);
  const isUnwise = (field: Field) => {
    if (role !== 'remove') return field.isUid || isBack(field);
    const back = backOf(field);
    return needsValue(field) || isIdentifying(field) || (back !== undefined && needsValue(back));
  };

  const needed =
    role === 'link'
      ? random.some(offered.filter(chooser.isTangled && offered.some(isKey) ? isKey : isIdentifying), 1)
      : offered.filter(
          (field) => role === 'add' && field.isRequired && !field.defaults.add && !isUnwise(field),
        );
  const optional = offered.filter((field) => !isUnwise(field));
  const count = role === 'link' || isDeep ? 0 : random.below(3) + (role === 'add' ? 0 : 1);
  const chosen = new Set([...needed, ...random.some(optional, count)]);

  if (chooser.isTangled && role !== 'link') {
    const edges = optional.filter((field) => isEdge(layout, field));
    for (const field of random.some(edges, isDeep || (under && random.chance(0.7)) ? 0 : 2))
      chosen.add(field);
    for (const field of optional.filter(isKey)) if (random.chance(0.7)) chosen.add(field);
    return offered.filter((field) => chosen.has(field));
  }
  if (role !== 'link' && chooser.dares(0.7)) chosen.delete(random.pick([...chosen]));
  if (!isDeep && chooser.dares())
    for (const field of random.some(offered, 1 + random.below(3))) chosen.add(field);
  return offered.filter((field) => chosen.has(field));
}
