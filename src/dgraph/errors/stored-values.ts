import type { ErrorEntry } from '../../base/errors.ts';
import { isExactNumber } from '../../base/json.ts';
import type { DgraphRequest } from '../request.ts';
import { DgraphFailure } from './failure.ts';
import { unconvertedValueIn } from './texts.ts';

// Go escapes a value in its own ways, so only letters and digits are compared.
const gistOf = (text: string) => text.replace(/[^a-z\d]/gi, '');
const GO_ESCAPE = /\\(x..|u.{4}|U.{8}|.)/g;

/**
 * Dgraph complains in the same words about a caller's value and about a stored one, such as a text in a field that
 * has since become an Int. It quotes the value, so one that the caller didn't send is a stored one.
 */
export function storedValueFailures(
  request: DgraphRequest,
): (entry: ErrorEntry) => DgraphFailure | undefined {
  let sent: Set<string> | undefined;
  return (entry) => {
    // A DQL mutation reads nothing.
    const value = request.reading || request.type === 'query' ? unconvertedValueIn(entry) : undefined;
    if (value === undefined) return undefined;
    sent ??= valuesIn(request);
    if (sent.has(gistOf(value.replace(GO_ESCAPE, '')))) return undefined;
    return new DgraphFailure('incomplete', 'committed', "A stored value is not of its field's type.");
  };
}

function valuesIn({ reading, variables }: DgraphRequest): Set<string> {
  const found = new Set<string>();
  const add = (value: unknown): void => {
    if (typeof value !== 'object' || value === null || isExactNumber(value))
      found.add(gistOf(isExactNumber(value) ? value.rawJSON : String(value)));
    else Object.values(value).forEach(add);
  };
  add(reading?.tree.selections.map(({ args }) => args) ?? variables);
  return found;
}
