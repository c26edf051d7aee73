import { type Action, type FieldModel, RuleBook, type TypeModel } from '../../../src/internal.ts';
import { MANUAL } from '../../schema-change/change.ts';
import { Layout } from '../../schema-change/layout.ts';
import { type Rename, renamesBetween } from '../../schema-change/renames.ts';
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
  const ofData = renamesBetween(new Layout(stored), new Layout(schema));
  const renames = [
    ...ofData,
    ...ofRootFields(ofData, stored, schema),
    ...likelyRenames(ofData, stored, schema),
  ];
  return renames.flatMap(({ was, is }) => {
    const action = ACTIONS.find((each) => covers(earlier, each, was) !== covers(book, each, is));
    if (!action) return [];
    const [open, when] = covers(book, action, is) ? [was, 'until'] : [is, 'once'];
    const message = `${is} takes its place, and no rule for "${action}" would cover ${open} ${when} the schema is loaded.`;
    const remedy = `For this release, give the rule both names (${MANUAL}).`;
    return finding('unguarded_rename', was, message, remedy);
  });
}

/** What Dgraph generates for a type is renamed with it. */
function ofRootFields(renames: Rename[], before: InputSchema, after: InputSchema): Rename[] {
  return ['Query', 'Mutation'].flatMap((root) =>
    before.api.fieldNames(root).flatMap((name) => {
      const { generated, subject, type } = before.api.field(root, name);
      const rename = generated && renames.find(({ was }) => was === (subject ?? type));
      const heir = rename && name.replace(rename.was, rename.is);
      return heir && after.generates(root, heir) ? { was: `${root}.${name}`, is: `${root}.${heir}` } : [];
    }),
  );
}

/** Nothing that is stored ties these to their new names, so one that is gone is paired with each new one like it. */
function likelyRenames(
  known: Rename[],
  { model: before }: InputSchema,
  { model: after }: InputSchema,
): Rename[] {
  const ofType = ({ kind, isRemote, members, fields }: TypeModel) =>
    (kind === 'union' || isRemote) && String([kind, ...(members ?? []), ...Object.keys(fields)].sort());
  const types = pairs(before.types, after.types, ofType);
  const heirOf = (type: string) => [...known, ...types].find(({ was }) => was === type)?.is ?? type;
  const fields = Object.entries(before.types).flatMap(([type, { fields, isRemote }]) => {
    const ofField = ({ custom, type, isList }: FieldModel) =>
      (custom || isRemote || type === 'ID') && `${heirOf(type)} ${isList}`;
    const paired = pairs(fields, after.types[heirOf(type)]?.fields ?? {}, ofField);
    return paired.map(({ was, is }) => ({ was: `${type}.${was}`, is: `${heirOf(type)}.${is}` }));
  });
  return [...types, ...fields];
}

function pairs<Part>(
  before: Record<string, Part>,
  after: Record<string, Part>,
  likenessOf: (part: Part) => string | false | undefined,
): Rename[] {
  const onlyIn = (own: Record<string, Part>, other: Record<string, Part>) =>
    Object.entries(own).filter(([name, part]) => !Object.hasOwn(other, name) && likenessOf(part));
  return onlyIn(before, after).flatMap(([was, gone]) =>
    onlyIn(after, before).flatMap(([is, come]) => (likenessOf(gone) === likenessOf(come) ? { was, is } : [])),
  );
}
