import {
  type ExecutableDefinitionNode,
  type FragmentDefinitionNode,
  Kind,
  type Token,
  TokenKind,
} from 'graphql';
import { GatewayError, quoted } from '../../base/errors.ts';
import { MAX_NESTING } from '../../base/json.ts';
import { invalid } from '../refusals.ts';
import { tokensOf } from './spellings.ts';

/** A document's fragments by name. */
export type Fragments = ReadonlyMap<string, FragmentDefinitionNode>;

type Size = { tokens: number; nesting: number };

/** Measures each fragment once, so a chain that doubles at every link costs no more than its text. */
export function countWrittenOut(operations: ExecutableDefinitionNode[], fragments: Fragments): number {
  const known = new Map<string, Size | 'in progress'>();

  function ofSpread({ value: name }: Token, dots: Token, level: number): Size {
    const [fragment, size] = [fragments.get(name), known.get(name)];
    if (!fragment) throw invalid(`Unknown fragment ${quoted(name)}.`, dots);
    if (size === 'in progress') throw invalid(`Cannot spread fragment ${quoted(name)} within itself.`, dots);
    if (!size) known.set(name, 'in progress').set(name, measure(fragment, level));
    return known.get(name) as Size;
  }

  function measure(definition: ExecutableDefinitionNode, level: number): Size {
    const isFragment = definition.kind === Kind.FRAGMENT_DEFINITION;
    const all = tokensOf(isFragment ? definition.selectionSet : definition).filter(
      ({ kind }) => kind !== TokenKind.COMMENT,
    );
    // Writing a fragment out adds its selections without their braces, in place of the two tokens of the spread.
    let [tokens, nesting, open] = [all.length - (isFragment ? 4 : 0), 0, 0];
    all.forEach((token, index) => {
      const before = all[index - 1];
      if (token.kind === TokenKind.BRACE_L || token.kind === TokenKind.BRACKET_L) open++;
      if (token.kind === TokenKind.BRACE_R || token.kind === TokenKind.BRACKET_R) open--;
      const isSpread =
        before?.kind === TokenKind.SPREAD && token.kind === TokenKind.NAME && token.value !== 'on';
      const inner = isSpread ? ofSpread(token, before, level + open) : undefined;
      tokens += inner?.tokens ?? 0;
      nesting = Math.max(nesting, open + (inner?.nesting ?? 0));
      if (level + nesting > MAX_NESTING) throw nestedTooDeeply();
    });
    return { tokens, nesting };
  }

  const total = operations.reduce((sum, operation) => sum + measure(operation, 0).tokens, 0);
  for (const [name, fragment] of fragments)
    if (!known.has(name)) throw invalid(`Fragment ${quoted(name)} is never used.`, fragment);
  return total;
}

export function nestedTooDeeply(): GatewayError {
  return new GatewayError(
    'TOO_DEEP',
    `The document nests brackets and fragments more than ${MAX_NESTING} levels deep.`,
  );
}
