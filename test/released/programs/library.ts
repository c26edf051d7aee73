// A user's code, written against the second release. It must go on compiling and working as it stands.
import { createGateway, type GatewayOptions } from 'dgraph-edge';

const OWN_LOAN = '{ rule: "query ($sub: String!) { queryLoan(filter: { reader: { eq: $sub } }) { id } }" }';

const options: GatewayOptions = {
  schema: `
    type Book { id: ID! title: String }
    type Loan @auth(query: ${OWN_LOAN}, add: ${OWN_LOAN}) { id: ID! reader: String @search(by: [hash]) }
    type Mutation { pay: String @lambda }`,
  cache: { Cached: { document: 'query Cached($id: ID!) { getBook(id: $id) { title } }', ttl: 3600 } },
};

export const schema: string | undefined = options.schema;
export const library = () => createGateway(options);

// @ts-expect-error
export const wrong: GatewayOptions = { schema: 1 };
