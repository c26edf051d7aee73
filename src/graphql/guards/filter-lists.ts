import type { ArgumentNode } from 'graphql';
import { isRecord } from '../../base/json.ts';
import { invalid } from '../refusals.ts';
import { type Variables, valueOfNode } from '../values.ts';

/** Dgraph's schema allows a null in a filter's `and`, `or` and `has` lists, and then panics on it. */
export function refuseNullsInFilterLists(filters: Iterable<ArgumentNode>, variables: Variables): void {
  for (const argument of filters) {
    const value = valueOfNode(argument.value, variables);
    const filter = argument.name.value === 'input' && isRecord(value) ? value.filter : value;
    const list = listWithNull(filter);
    if (list)
      throw invalid(`A filter's "${list}" list holds a null, or a variable that is missing.`, argument);
  }
}

function listWithNull(filter: unknown): string | undefined {
  if (!isRecord(filter)) return undefined;
  for (const key of ['and', 'or', 'has', 'not']) {
    const value = filter[key];
    if (Array.isArray(value) && value.some((item) => item === null || item === undefined)) return key;
    for (const inner of Array.isArray(value) ? value : [value]) {
      const found = listWithNull(inner);
      if (found) return found;
    }
  }
  return undefined;
}
