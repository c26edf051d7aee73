import {
  type ArgumentNode,
  type FragmentDefinitionNode,
  Kind,
  type OperationDefinitionNode,
  type SelectionSetNode,
  type ValueNode,
} from 'graphql';
import type { Fragments } from './values.ts';
import { responseKeyOf } from './values.ts';

/** What shows only when an operation's fragments are written out and its fields merged. */
export interface Expansion {
  /** Pairs of fields with one response key, and of fragments side by side. Dgraph's validator compares each. */
  pairs: number;
  argumentCharacters: number;
  variableUses: Map<string, number>;
}

const pairsOf = (count: number) => (count * (count - 1)) / 2;

/**
 * The walk is as long as the written-out operation, so its tokens must have been checked first. A fragment that
 * only spreads another adds no token, so the walk also gives up once it has found more than `maxPairs`.
 */
export function expand(
  operation: OperationDefinitionNode,
  fragments: Fragments,
  maxPairs: number,
): Expansion {
  const expansion: Expansion = {
    pairs: 0,
    argumentCharacters: 0,
    variableUses: new Map(),
  };

  function countUses(value: ValueNode): void {
    if (value.kind === Kind.LIST) value.values.forEach(countUses);
    else if (value.kind === Kind.OBJECT) for (const field of value.fields) countUses(field.value);
    else if (value.kind === Kind.VARIABLE) {
      const name = value.name.value;
      expansion.variableUses.set(name, (expansion.variableUses.get(name) ?? 0) + 1);
    }
  }

  function noteArguments(node: { arguments?: readonly ArgumentNode[] | undefined }): void {
    for (const argument of node.arguments ?? []) {
      expansion.argumentCharacters += (argument.loc?.end ?? 0) - (argument.loc?.start ?? 0);
      countUses(argument.value);
    }
  }

  function merge(sets: SelectionSetNode[]): void {
    const byKey = new Map<string, (SelectionSetNode | undefined)[]>();
    let spreads = 0;
    // The loop also reaches the sets that it appends.
    for (const { selections } of sets) {
      if (expansion.pairs > maxPairs) return;
      for (const selection of selections) {
        selection.directives?.forEach(noteArguments);
        if (selection.kind === Kind.INLINE_FRAGMENT) sets.push(selection.selectionSet);
        else if (selection.kind === Kind.FRAGMENT_SPREAD) {
          sets.push((fragments.get(selection.name.value) as FragmentDefinitionNode).selectionSet);
          expansion.pairs += spreads++;
        } else {
          noteArguments(selection);
          const key = responseKeyOf(selection);
          if (!byKey.get(key)?.push(selection.selectionSet)) byKey.set(key, [selection.selectionSet]);
        }
      }
    }
    for (const repeats of byKey.values()) {
      expansion.pairs += pairsOf(repeats.length);
      if (repeats.some(Boolean)) merge(repeats.filter((set) => set !== undefined));
    }
  }

  merge([operation.selectionSet]);
  return expansion;
}
