import type { Field } from '../schemas/layout.ts';
import { type Dump, exists, TYPE, targetOf } from '../stored/dump.ts';
import { fieldsOf, type Node, type Policy } from './policy.ts';

/** The fields of the node at an edge's far end that lead back along it. */
export function fieldsBack(policy: Policy, from: Node, cell: string, to: Node): Field[] {
  const inverses = policy.fieldsOn(from, cell).map(({ inverse }) => inverse);
  return [
    ...fieldsOf(to).flatMap(({ name, cell }) =>
      cell && inverses.includes(name) ? policy.fieldsOn(to, cell) : [],
    ),
    ...policy.reverseFields(from, cell, to),
  ];
}

/** Whether the caller may not know that a node has this value. An edge is hidden if either of its ends is. */
export function isHidden(policy: Policy, dump: Dump, uid: string, cell: string, value?: string): boolean {
  const node = policy.nodeAt(dump, uid);
  if (policy.onType('read', node)) return true;
  if (cell === TYPE) return false;
  if (policy.onFields('read', node, policy.fieldsOn(node, cell))) return true;
  const far = policy.nodeAt(dump, targetOf(value) ?? '');
  return Boolean(
    policy.onType('read', far) ?? policy.onFields('read', far, fieldsBack(policy, node, cell, far)),
  );
}

/** What is left of the data without all that is hidden, or that a delete has left behind. */
export function visiblePart(policy: Policy, dump: Dump): Dump {
  const visible = (uid: string, cells: Map<string, string[]>) =>
    [...cells].map(([cell, values]): [string, string[]] => [
      cell,
      values.filter(
        (value) => exists(dump, targetOf(value) ?? uid) && !isHidden(policy, dump, uid, cell, value),
      ),
    ]);
  return new Map(
    [...dump].filter(([uid]) => exists(dump, uid)).map(([uid, cells]) => [uid, new Map(visible(uid, cells))]),
  );
}

/** The nodes whose id the caller may not read. */
export function hiddenIds(policy: Policy, dump: Dump): string[] {
  return [...dump.keys()].filter((uid) => {
    const node = policy.nodeAt(dump, uid);
    const ids = fieldsOf(node).filter(({ isUid }) => isUid);
    return policy.onType('read', node) ?? policy.onFields('read', node, ids);
  });
}
