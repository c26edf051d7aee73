import { ANY, type Effects, effectsOf } from '../../../src/internal.ts';
import type { Admitted } from '../operations/examiner.ts';
import { type Target, takesAnyDocument } from '../target.ts';

/** What callers can add and update through `/graphql`, with any input. */
export function possibleWrites(target: Target, trusted: Admitted[]): Effects[] {
  const { schema, settings, book } = target;
  if (!schema || !settings.ALLOW_MUTATIONS) return [];
  if (!takesAnyDocument(target)) return trusted.flatMap(({ reading }) => reading.writes);

  const { api } = schema;
  const isOpen = (root: string) =>
    schema.generates('Mutation', root) &&
    !book?.rulesOn('update', 'Mutation').length &&
    !book?.rulesOn('update', 'Mutation', root).length;
  return schema.storedTypes().flatMap(([type]) => {
    const roots = [`add${type}`, `update${type}`].filter(isOpen);
    return roots.map((root) =>
      effectsOf(api, api.field('Mutation', root), ANY, api.lookups(type).keys.size > 0),
    );
  });
}
