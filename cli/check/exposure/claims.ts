import { itemsOf, parseRecord } from '../../../src/internal.ts';

const CLAIM_TEST = /^\{\s*\$(.*?)\s*:\s*\{\s*(\w+)\s*:(.*)\}\s*\}\s*$/s;
const YES = [true, 'true'];
/** In the forms of Firebase, Supabase, Auth0 and Clerk, and as a name and an address. */
const USERS = [
  'kX7mQ2vB9nR4tY6wZ1cD3fG5hJ8L',
  '3f2b8c1e-7a4d-4e9b-8c6f-1d2e3a4b5c6d',
  'auth0|5f7c8ec7c33c6c004bbafe82',
  'user_2NNEqL2nrIRdJ194ndJqAHwEfxC',
  'stranger',
  'stranger@gmail.com',
];
/** Only its name tells what a claim means. These are the values that anybody can get for one by signing up. */
const OF_STRANGERS: [name: RegExp, values: unknown[]][] = [
  [/^(is)?(authenticated|loggedin|signedin)$|^emailverified$/, YES],
  [/^(is)?anonymous$/, [...YES, false, 'false']],
  [/^(sub|u?id|email|name|user(id|name|email)?)$/, USERS],
  // Supabase gives this role to every user.
  [/^role$/, ['authenticated']],
];

/** The results that a test such as `{ $ROLE: { eq: "ADMIN" } }` can have for a signed-in stranger. */
export function resultsForStranger(test: string): boolean[] {
  const [, claim = '', operator, json] = CLAIM_TEST.exec(test) ?? [];
  // All the users of an app have the same.
  if (claim === 'iss' || claim === 'aud') return [true];
  const name = claim.toLowerCase().replace(/^.*[/:]|[_-]/g, '');
  const [, values] = OF_STRANGERS.find(([pattern]) => pattern.test(name)) ?? [];
  const { operand } = parseRecord(`{"operand":${json}}`);
  const passes = (value: unknown) =>
    operator === 'regexp' ? matches(String(operand), value) : itemsOf(operand).includes(value);
  if (!values) return [false];
  // A yes has two spellings, and the rule has the provider's.
  return values === YES ? [values.some(passes)] : values.map(passes);
}

/** A pattern that only Go can read counts as a match, so that the table errs on the open side. */
function matches(pattern: string, value: unknown): boolean {
  const [, flags, source = ''] = /^(?:\(\?([ims]+)\))?(.*)/s.exec(pattern) ?? [];
  try {
    return typeof value === 'string' && new RegExp(source, flags).test(value);
  } catch {
    return true;
  }
}
