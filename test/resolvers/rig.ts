import { beforeAll } from 'vitest';
import { SIGNED_IN } from '../handlers/rig.ts';
import { dataOf, useDatabase } from '../real/database.ts';
import { AUTH_SECRET } from '../support/schema.ts';
import { startServer } from '../support/server.ts';

const RETURNED = {
  text: 'String',
  whole: 'Int',
  big: 'Int64',
  share: 'Float',
  flag: 'Boolean',
  ident: 'ID',
  when: 'DateTime',
  mood: 'Mood',
  texts: '[String!]',
  sure: 'String!',
  report: 'Report',
  reports: '[Report]',
  outcome: 'Outcome',
  outcomes: '[Outcome!]',
  book: 'Book',
  books: '[Book]',
  sureBook: 'Book!',
  items: '[Item]',
  things: '[Thing]',
  memos: '[Memo]',
  shelves: '[Shelf]',
  vault: 'Vault',
  vaults: '[Vault]',
};
const QUERIES = Object.keys(RETURNED);
const MUTATIONS = QUERIES.map((name) => `do_${name}`);
const fieldsOf = (names) =>
  names.map((name, at) => `${name}(steps: String): ${RETURNED[QUERIES[at]]} @lambda`);
const OWN = 'query ($sub: String!) { queryMemo(filter: { owner: { eq: $sub } }) { id } }';

export const LIBRARY = `
interface Item { id: ID! label: String! @id }
type Book implements Item { pages: Int big: Int64 shelf: Shelf notes: [Memo] tally: Int @lambda }
type Lamp implements Item { watts: Int! }
type Shelf { code: Int64! @id room: String @search(by: [regexp]) books: [Book] @hasInverse(field: shelf) }
type Vault @generate(query: { query: false }) { number: Int! @id gold: Int! }
type Memo @auth(query: { rule: "${OWN}" }, add: { rule: "${OWN}" }) {
  id: ID!
  owner: String! @search(by: [hash])
  secret: String
}
type Entry { id: ID! run: String! @search(by: [hash]) key: String @id }
type Keyless { n: Int }
union Thing = Book | Lamp | Memo
enum Mood { GOOD BAD }
interface Titled @remote { title: String! }
type Report implements Titled @remote {
  title: String!
  count: Int
  mood: Mood
  tags: [String!]
  book: Book
  items: [Item!]
  inner: Report
  spot: Point
}
type Refusal implements Titled @remote { title: String! left: Int! }
union Outcome @remote = Report | Refusal | Book
input Wish { big: Int64 shares: [Float] note: String mood: Mood }
type Query {
  ${fieldsOf(QUERIES).join('\n  ')}
  echo(steps: String, big: Int64, at: DateTime, id: ID, wish: Wish, wishes: [Wish!]): String @lambda
  keyless(steps: String): Keyless @lambda
  elsewhere: String @lambda
}
type Mutation {
  ${fieldsOf(MUTATIONS).join('\n  ')}
  reserve(steps: String, count: Int): String @lambda
}
# Dgraph.Authorization {"VerificationKey":"${AUTH_SECRET}","Header":"X-Auth-Token","Namespace":"claims","Algo":"HS256"}
`;

export const RESOLVERS = [
  ...[...QUERIES, 'echo', 'keyless'].map((name) => ({ field: `Query.${name}` })),
  ...MUTATIONS.map((name) => ({ field: `Mutation.${name}` })),
  { field: 'Mutation.reserve', access: 'authenticated', input: 'seats' },
];

/** The argument that makes a resolver of test/fixtures/workers/handlers.ts run these steps. */
export const running = (...steps) => `steps: ${JSON.stringify(JSON.stringify(steps))}`;
export const giving = (value) => running(['value', value]);

export const addEntry = (run) => [
  'transaction',
  ['mutate', { set: { uid: '_:new', 'dgraph.type': 'Entry', 'Entry.run': run } }],
];

/** A real Dgraph with the library's schema, and a lambda server that notes its calls. */
export function useLibrary() {
  const lambdaCalls = [];
  let lambda;
  beforeAll(async () => {
    lambda = await startServer((request, response) => {
      const { resolver, parents } = JSON.parse(request.bytes);
      lambdaCalls.push(resolver);
      response.end(JSON.stringify(parents ? parents.map(() => 7) : 'from the lambda server'));
    });
    return lambda.stop;
  });
  const database = useDatabase(LIBRARY, 'withHandlers', () => [`--graphql=lambda-url=${lambda.url}`]);
  return Object.assign(database, {
    lambdaCalls,
    /** `changed` takes the place of the resolvers for its fields. */
    serving({ changed = [], ...options } = {}, vars = {}) {
      const kept = RESOLVERS.filter(({ field }) => !changed.some((other) => other.field === field));
      return database.gatewayWith(
        { ...options, resolvers: [...kept, ...changed] },
        { ...SIGNED_IN, ...vars },
      );
    },
    async countEntries(run) {
      const query = `{ aggregateEntry(filter: { run: { eq: "${run}" } }) { count } }`;
      return (await dataOf(database.direct, query)).aggregateEntry.count;
    },
    /** Stores nodes past every check, and gives their uids. */
    async store(nodes) {
      const reply = await database.direct.post('/mutate?commitNow=true', { set: nodes });
      return reply.json.data.uids;
    },
  });
}
