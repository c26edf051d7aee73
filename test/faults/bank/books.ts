import { callGraphql } from '../../../cli/dgraph/admin.ts';
import { retry } from '../../../cli/dgraph/retry.ts';

/** `token` is deliberately no `@id`: a transfer that is applied twice must leave two records. */
export const BANK_SCHEMA = `
type Account { id: ID!, name: String! @id, balance: Int! }
type Transfer { id: ID!, token: String!, from: String!, to: String!, amount: Int! }
`;

/** So few that transfers conflict. */
export const ACCOUNTS = ['a', 'b', 'c', 'd', 'e'];
export const OPENING_BALANCE = 100;
export const TOTAL = ACCOUNTS.length * OPENING_BALANCE;

export interface Transfer {
  token: string;
  from: string;
  to: string;
  amount: number;
}

/** What one Alpha holds of the bank after the run. */
export interface Books {
  accounts: { name: string; balance: number }[];
  transfers: Transfer[];
}

const BOOKS = `{
  accounts(func: has(Account.name)) { name: Account.name balance: Account.balance }
  transfers(func: has(Transfer.token)) {
    token: Transfer.token from: Transfer.from to: Transfer.to amount: Transfer.amount
  }
}`;

export async function openAccounts(alphaUrl: string): Promise<void> {
  await callGraphql(
    `${alphaUrl}/graphql`,
    'mutation ($input: [AddAccountInput!]!) { addAccount(input: $input) { numUids } }',
    { input: ACCOUNTS.map((name) => ({ name, balance: OPENING_BALANCE })) },
  );
}

export function booksOf(alphaUrl: string): Promise<Books> {
  return retry('an Alpha to show its books', () => callGraphql<Books>(`${alphaUrl}/query`, BOOKS, {}));
}
