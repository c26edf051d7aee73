import { nodesOf, valuesAt } from '../stored/dump.ts';
import type { AdmittedWrite, Finding } from './check.ts';

export function keysStayUnique({ layout, after }: AdmittedWrite): Finding[] {
  return [...layout.types.values()].flatMap((type) =>
    [...type.fields.values()].flatMap(({ name, cell, uniqueIn }) => {
      // Without `interface: true`, each member of an interface may hold the same value.
      const isScope = type.isInterface
        ? [...layout.types.values()].some(
            (each) => each !== type && each.fields.get(name)?.uniqueIn === type.name,
          )
        : uniqueIn !== undefined;
      const values = isScope ? nodesOf(after, type).flatMap((uid) => valuesAt(after, uid, cell)) : [];
      return new Set(values).size < values.length
        ? { breach: `two nodes have one key: ${type.name}.${name}` }
        : [];
    }),
  );
}
