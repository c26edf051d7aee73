import { applySchema, callGraphql } from '../../cli/dgraph/admin.ts';
import { retry } from '../../cli/dgraph/retry.ts';
import type { RouteCall } from './workload.ts';

const CUSTOMERS = 500;
const PRICE = 3;
const SCHEMA = `
type Product { id: ID!, name: String! @id, price: Int! }
type Customer { id: ID!, name: String! @id, spent: Int! }
`;
const ADD = `mutation ($products: [AddProductInput!]!, $customers: [AddCustomerInput!]!) {
  addProduct(input: $products) { numUids }
  addCustomer(input: $customers) { numUids }
}`;

/** Fills an empty Dgraph, and makes purchases that go round its customers. Each answer proves that customer's last commit. */
export async function seedPurchases(url: string): Promise<() => RouteCall> {
  await applySchema(url, SCHEMA);
  const names = Array.from({ length: CUSTOMERS }, (_, index) => `No. ${index}`);
  const products = names.map((name) => ({ name, price: PRICE }));
  const customers = names.map((name) => ({ name, spent: 0 }));
  await retry('Dgraph to store the shop', () => callGraphql(`${url}/graphql`, ADD, { products, customers }));
  let next = 0;
  return () => {
    const turn = next++;
    const name = names[turn % CUSTOMERS];
    const spent = (Math.floor(turn / CUSTOMERS) + 1) * PRICE;
    return {
      path: '/purchase',
      input: { product: name, customer: name },
      expected: [Buffer.from(`{"spent":${spent}`)],
    };
  };
}
