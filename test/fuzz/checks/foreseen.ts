import type { Nodes, Verb } from '../../../src/graphql/reading/effects.ts';
import {
  type Difference,
  type Dump,
  differences,
  exists,
  isOfType,
  predicateOf,
  TYPE,
  targetOf,
} from '../stored/dump.ts';
import type { AdmittedWrite, Finding } from './check.ts';

/** What Dgraph changed lies within what the reading said. Fields that share a predicate count as one. */
export function wasForeseen({ layout, writes, before, after }: AdmittedWrite): Finding[] {
  const nodes = writes.flatMap((write) => write.nodes);

  const hasNodes = (action: Nodes['action'], dump: Dump, uid: string) =>
    nodes.some(
      (each) =>
        each.action === action && isOfType(dump, uid, layout.types.get(each.type) ?? { storedAs: '' }),
    );
  const fieldsOf = (predicate: string, verb: Verb, among = writes) =>
    among
      .flatMap((write) => write.changes)
      .filter((change) => change.verb === verb)
      .flatMap(({ type, name }) => layout.types.get(type)?.fields.get(name) ?? [])
      .filter((field) => field.predicate === predicate);

  function unforeseen({ uid, cell, before: old, after: now }: Difference): string | undefined {
    const [wasThere, isThere] = [exists(before, uid), exists(after, uid)];
    if (cell === TYPE) {
      if (wasThere && isThere) return `a change of type: ${old} to ${now}`;
      if (isThere) return hasNodes('add', after, uid) ? undefined : `a new node: ${now}`;
      return hasNodes('delete', before, uid) ? undefined : `a deleted node: ${old}`;
    }
    if (!isThere && now.length === 0) return undefined;
    const predicate = predicateOf(cell);
    if (!wasThere && isThere) {
      // For a later root field, it is a node that exists.
      const givers = [...fieldsOf(predicate, 'add'), ...fieldsOf(predicate, 'set', writes.slice(1))];
      return givers.length > 0 ? undefined : `a value on a new node: ${cell}`;
    }

    const isGained = now.some((value) => !old.includes(value));
    const isLost = old.some((value) => !now.includes(value));
    const setters = fieldsOf(predicate, 'set');
    const isReplaced = isGained && setters.some(({ isList, isVector }) => !isList || isVector);
    if (isGained && setters.length === 0) return `a value set on a node that exists: ${cell}`;
    if (isLost && !isReplaced && fieldsOf(predicate, 'remove').length === 0)
      return `a removed value: ${cell}`;
    // Only an edge changes from its other end.
    const isScalar = !targetOf(old[0] ?? now[0]);
    return wasThere && isScalar && !hasNodes('update', before, uid) ? `an updated node: ${cell}` : undefined;
  }

  return differences(before, after).flatMap((difference) => {
    const what = unforeseen(difference);
    return what ? { breach: `the reading missed ${what}` } : [];
  });
}
