import { type Action, RuleBook } from '../../../src/internal.ts';
import { MANUAL } from '../../schema-change/change.ts';
import { Layout } from '../../schema-change/layout.ts';
import { renamesBetween } from '../../schema-change/renames.ts';
import { type Finding, finding } from '../finding.ts';
import type { InputSchema } from '../input-schema.ts';
import type { Target } from '../target.ts';

const ACTIONS: Action[] = ['read', 'add', 'update', 'delete', 'input'];

/** The Worker serves first with the schema that Dgraph has, and then with the new one. A rule must hold under both. */
export function unguardedRenames(
  { options: { rules }, schema, book }: Target,
  stored: InputSchema,
): Finding[] {
  if (!rules || !schema || !book) return [];
  const earlier = new RuleBook(rules, stored.api);
  const covers = (each: RuleBook, action: Action, place: string) => {
    const [type = '', field] = place.split('.');
    return each.rulesOn(action, type, field).length > 0;
  };
  return renamesBetween(new Layout(stored), new Layout(schema)).flatMap(({ was, is }) => {
    const action = ACTIONS.find((each) => covers(earlier, each, was) !== covers(book, each, is));
    if (!action) return [];
    const [open, when] = covers(book, action, is) ? [was, 'until'] : [is, 'once'];
    const message = `It is renamed to ${is}, and no rule for "${action}" would cover ${open} ${when} the schema is loaded.`;
    const remedy = `For this release, keep the rule under the old name. If this error stays, give the rule both names (${MANUAL}).`;
    return finding('unguarded_rename', was, message, remedy);
  });
}
