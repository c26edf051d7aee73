import { quoted } from '../../base/errors.ts';
import type { Schema } from '../api/schema.ts';
import { invalid } from '../refusals.ts';
import { Budget, type TreeLimits } from '../tree/budget.ts';
import type { Selection, Tree } from '../tree/tree.ts';
import { referenceKeys } from './fit.ts';

// What an operation with resolvers must pass beyond any other, before the first of its parts runs.

/**
 * Fields of one name in the answer must be alike, even on different types. Otherwise Dgraph sees to that, but here it
 * would refuse one part after another has written.
 */
export function refuseUnlikeFields(selections: Selection[], schema: Schema): void {
  const shapeOf = ({ field, isLeaf }: Selection) =>
    [field.isList, field.isRequired, field.hasRequiredItems].map(Boolean) + (isLeaf ? field.type : '');
  const callOf = ({ name, args }: Selection) => name + JSON.stringify(args);
  for (const group of Map.groupBy(selections, ({ key }) => key).values()) {
    // Dgraph gives `__typename` no type to compare.
    const typed = group.filter(({ name }) => name !== '__typename');
    let unlike = typed.find((each) => shapeOf(each) !== shapeOf(typed[0] as Selection));
    // Only on two object types can they be different fields.
    for (const siblings of group.length > 1 ? Map.groupBy(group, ({ above }) => above).values() : []) {
      const onAbstract = siblings.find(({ parent }) => schema.type(parent)?.members);
      const call = onAbstract && callOf(onAbstract);
      if (call) unlike ??= siblings.find((each) => callOf(each) !== call);
    }
    if (unlike)
      throw invalid(
        `The fields ${quoted(unlike.key)} conflict: their types, names or arguments differ. Use aliases.`,
        unlike.node,
      );
    refuseUnlikeFields(
      group.flatMap(({ below }) => below),
      schema,
    );
  }
}

/** What is selected on a reference is sent once for each type and key that it can have, and so counts as often. */
export function chargeLookups(roots: Selection[], tree: Tree, schema: Schema, limits: TreeLimits): void {
  const budget = new Budget(limits, tree.size);
  const charge = ({ key, args, below }: Selection, times: number) => {
    budget.spendTokens(times);
    budget.spendCharacters(times * (key.length + JSON.stringify(args).length));
    for (const inner of below) charge(inner, times);
  };
  const visit = ({ below }: Selection) => {
    for (const inner of below) {
      const stored = [...inner.members].filter((member) => schema.storedType(member));
      const lookups = stored.flatMap((member) => referenceKeys(schema, member)).length;
      if (lookups > 1) charge(inner, lookups - 1);
      if (stored.length < inner.members.size) visit(inner);
    }
  };
  roots.forEach(visit);
  Object.assign(tree.size, budget.spent);
}
