import { closestName, entryOf } from '../../../src/internal.ts';
import { type Finding, finding } from '../finding.ts';
import type { Target } from '../target.ts';

/**
 * DQL takes any predicate, and answers a misspelt one with nothing. Only a near miss is named, since the database
 * may have predicates that the GraphQL schema lacks.
 */
export function misspeltPredicates({ options, schema }: Target): Finding[] {
  if (!schema) return [];
  const types = schema.storedTypes().map(([name]) => name);
  return (options.routes ?? []).flatMap(({ method, path, dql = '' }) =>
    [...dql.replace(/"(?:[^"\\]|\\.)*"|#.*/g, '').matchAll(/(?<![\w.])(\w+)\.(\w+)/g)].flatMap(
      ([written, owner = '', name = '']) => {
        const type = types.includes(owner) ? owner : closestName(owner, types);
        const fields = type === undefined ? undefined : schema.api.type(type)?.fields;
        const field = entryOf(fields, name) ? name : closestName(name, Object.keys(fields ?? {}));
        if (!type || !field || schema.predicateOf(type, field) === written) return [];
        const message = `The schema has no predicate ${written}. Did you mean ${schema.predicateOf(type, field)}?`;
        return finding(
          'misspelt_predicate',
          `${method} ${path}`,
          message,
          'Correct the DQL. Dgraph would return nothing for it.',
        );
      },
    ),
  );
}
