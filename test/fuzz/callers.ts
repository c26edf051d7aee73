import { createHmac } from 'node:crypto';

const KEY = 'a key that only the random run uses';
const HEADER = 'X-Auth-Token';

export const AUTHORIZATION = `# Dgraph.Authorization ${JSON.stringify({ VerificationKey: KEY, Header: HEADER, Namespace: 'claims', Algo: 'HS256' })}`;

function signedIn(claims: object): Record<string, string> {
  const [head, body] = [{ alg: 'HS256' }, { exp: 2 ** 32, claims }].map((part) =>
    Buffer.from(JSON.stringify(part)).toString('base64url'),
  );
  const signature = createHmac('sha256', KEY).update(`${head}.${body}`).digest('base64url');
  return { [HEADER]: `${head}.${body}.${signature}` };
}

/** The headers of each caller. The users' names are among the values that requests write. */
export const CALLERS = {
  anonymous: {},
  member: signedIn({ user: 'blue fox', role: 'member' }),
  admin: signedIn({ user: 'red fox', role: 'admin' }),
};

export type Caller = keyof typeof CALLERS;
