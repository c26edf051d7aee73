import type { Reading, Selection } from '../../../src/internal.ts';
import { needsOf } from '../needs.ts';
import { resolverOf } from '../resolvers.ts';
import type { Target } from '../target.ts';
import type { Gate } from './gate.ts';
import type { Reach } from './reach.ts';

/** Notes what a trusted document or a route reaches. The caller chooses only its variables. */
export function reachByFixedDocument(
  reach: Reach,
  { tree, writes }: Reading,
  gate: Gate,
  target: Target,
): void {
  const readBelow = ({ below }: Selection, types: string[]) => {
    for (const selection of types.length > 0 ? below : []) {
      const { name, field, parent } = selection;
      readBelow(selection, reach.follow(parent, name, { ...field, type: field.subject ?? field.type }, gate));
    }
  };
  const readReferences = (selection: Selection) => {
    const stored = reach.act(selection.field.type, 'read');
    for (const inner of selection.below)
      if (reach.schema.api.storedType(inner.parent)) readBelow({ ...selection, below: [inner] }, stored);
      else readReferences(inner);
  };
  for (const root of tree.roots) {
    const { name, field, parent, below } = root;
    const write = writes.find(({ selection }) => selection === root);
    const resolver = resolverOf(target, root);
    if (resolver) {
      if (gate.meets(needsOf(resolver))) readReferences(root);
    } else if (field.custom) reach.customFields.add(`${write ? parent : 'Query'}.${name}`);
    else if (!write) readBelow(root, reach.act(field.subject ?? field.type, 'read'));
    else
      for (const written of reach.write(write, (nodes) => gate.admitsWrite(nodes)))
        for (const list of below.filter(({ isLeaf }) => !isLeaf))
          readBelow(list, reach.readPayload(written, gate));
  }
}
