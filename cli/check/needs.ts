import { needsCredentials } from '../../src/internal.ts';

/** What an operation, a route or a resolver asks of its caller. */
export interface Needs {
  /** Whether only a verified caller can run it. */
  needsCaller: boolean;
  /** Whether the operator's code has a say: a function, or the claims of a route. */
  needsCode: boolean;
}

export function needsOf(declared: { access?: string | true; claims?: object }): Needs {
  const hasClaims = Object.keys(declared.claims ?? {}).length > 0;
  return { needsCaller: needsCredentials(declared), needsCode: declared.access === true || hasClaims };
}
