import { type FieldNode, Kind, type OperationDefinitionNode, type SelectionSetNode } from 'graphql';
import { isExactNumber } from '../base/json.ts';
import type { LimitSettings } from '../config/limit-settings.ts';
import type { Fragments } from './fragments.ts';
import { isIntrospection } from './shape.ts';
import { findArgument, type Variables, valueOfNode } from './values.ts';

type CostSettings = Pick<LimitSettings, 'UNBOUNDED_LIST_SIZE' | 'LIST_FIELDS'>;

const ROOT_LIST = /^query./;
const SINGLE = /Aggregate$/;
const PLURAL = /([^sui]s|List|[cC]hildren|[pP]eople)$/;
// Without LIST_FIELDS, a singular name is probably one node. Counting it double still bounds a long chain.
const PROBABLY_SINGLE = 2;

/** Estimates how many nodes an operation can return: nested list sizes multiply. */
export function costOf(
  operation: OperationDefinitionNode,
  fragments: Fragments,
  variables: Variables,
  settings: CostSettings,
): number {
  const fragmentCosts = new Map<string, number>();

  function ofSelections({ selections }: SelectionSetNode, isRoot: boolean, cascades: boolean): number {
    let cost = 0;
    for (const selection of selections) {
      if (selection.kind === Kind.FIELD) cost += ofField(selection, isRoot, cascades);
      else if (selection.kind === Kind.INLINE_FRAGMENT)
        cost += ofSelections(selection.selectionSet, isRoot, cascades);
      else cost += ofFragment(selection.name.value, isRoot, cascades);
    }
    return cost;
  }

  function ofFragment(name: string, isRoot: boolean, cascades: boolean): number {
    const key = `${name} ${isRoot} ${cascades}`;
    const fragment = fragments.get(name);
    const cost =
      fragmentCosts.get(key) ?? (fragment ? ofSelections(fragment.selectionSet, isRoot, cascades) : 0);
    fragmentCosts.set(key, cost);
    return cost;
  }

  function ofField(field: FieldNode, isRoot: boolean, inCascade: boolean): number {
    if (!field.selectionSet || isIntrospection(field)) return 0;
    const cascades = inCascade || field.directives?.some(({ name }) => name.value === 'cascade') === true;
    return (
      sizeOf(field, isRoot, cascades, variables, settings) *
      (1 + ofSelections(field.selectionSet, false, cascades))
    );
  }

  return ofSelections(operation.selectionSet, true, false);
}

function sizeOf(
  field: FieldNode,
  isRoot: boolean,
  cascades: boolean,
  variables: Variables,
  settings: CostSettings,
): number {
  const { UNBOUNDED_LIST_SIZE: all, LIST_FIELDS } = settings;
  const bound = findArgument(field, 'first') ?? findArgument(field, 'topK');
  if (bound) {
    const value = valueOfNode(bound, variables);
    // To Dgraph, zero or nothing means all, and a negative number counts from the end.
    const first =
      Math.ceil(
        Math.abs(Number(isExactNumber(value) ? value.rawJSON : typeof value === 'object' ? 0 : value)),
      ) || all;
    // @cascade pages after it has fetched everything.
    return cascades ? Math.max(first, all) : first;
  }

  const name = field.name.value;
  if (LIST_FIELDS.includes(name) || findArgument(field, 'order') || findArgument(field, 'offset')) return all;
  if (isRoot) return ROOT_LIST.test(name) ? all : 1;
  if (LIST_FIELDS.length > 0 || SINGLE.test(name)) return 1;
  return PLURAL.test(name) ? all : PROBABLY_SINGLE;
}
