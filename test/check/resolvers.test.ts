import { expect, test } from 'vitest';
import { examine, gravest } from './examine.ts';

const CLOSED =
  '@generate(query: { query: false, get: false, aggregate: false }, mutation: { add: false, update: false, delete: false })';
const BY_GET = CLOSED.replace('get: false', 'get: true');
const schema = `
type Order ${BY_GET} { id: ID! total: Int signature: String @lambda }
type Sealed ${CLOSED} @lambdaOnMutate(add: true) { id: ID! }
type Line ${BY_GET} { text: String }
type Receipt @remote { order: Order }
type Listing @remote { lines: [Line] }
type Query { sealed: Sealed @lambda listing: Listing @lambda receipts: [Receipt] @lambda plain: Int @custom(dql: "{ plain(func: uid(1)) { uid } }") }
type Mutation { reserve(count: Int): Receipt @lambda addCredit: Int @lambda }`;
const reserve = { field: 'Mutation.reserve', access: 'public' };
const named = ({ findings }, wanted) => findings.filter(({ name }) => name === wanted);

test.for([
  [{ field: 'Mutation.resrve' }, 'the schema has no such field with @lambda'],
  [{ field: 'Query.plain' }, 'the schema has no such field with @lambda'],
  [{ field: 'Query.getOrder' }, 'the schema has no such field with @lambda'],
  [{ field: 'Mutation.addCredit' }, 'named like an add or an update'],
  [{ field: 'Query.sealed' }, 'Sealed, whose query and get are both switched off'],
  [{ field: 'Query.receipts' }, 'Order in a list, which takes queryOrder'],
  [{ field: 'Query.listing' }, 'Line, which has neither an ID nor an @id field'],
  [
    { input: { count: 'required', note: 'optional', seats: 'required' } },
    'requires "seats", which is no argument',
  ],
])('the resolver %j is an error', async ([changes, message]) => {
  const report = await examine({ schema, options: { resolvers: [{ ...reserve, ...changes }] } });
  expect(named(report, 'invalid_resolver')).toMatchObject([
    { level: 'error', message: expect.stringContaining(message) },
  ]);
});

test('the lambdas that no resolver serves are named, but only beside resolvers', async () => {
  const report = await examine({ schema, options: { resolvers: [reserve] } });
  expect(named(report, 'invalid_resolver')).toEqual([]);
  expect(named(report, 'lambda_without_resolver').map(({ place }) => place)).toEqual([
    'Order.signature',
    'Query.sealed',
    'Query.listing',
    'Query.receipts',
    'Mutation.addCredit',
    'Sealed @lambdaOnMutate',
  ]);
  expect(named(report, 'custom_mutation').map(({ place }) => place)).not.toContain('Mutation.reserve');
  expect(named(await examine({ schema }), 'lambda_without_resolver')).toEqual([]);
});

const DOCUMENT = 'mutation Reserve { reserve { order { total } } }';
const WAYS = {
  'any document': { rules: { Query: { fields: { getOrder: { read: 'nobody' } } } } },
  'a trusted document': { trustedDocuments: { manifest: { a: DOCUMENT } } },
  'a route': { graphql: false, routes: [{ method: 'POST', path: '/a', graphql: DOCUMENT }] },
};

test.for(
  Object.keys(WAYS).flatMap((way) => [
    [way, 'public', 'anyone', ['open', 'open']],
    [way, 'authenticated', 'verified', ['no', 'open']],
    [way, true, 'code', ['no', 'code']],
  ]),
)(
  'through %s, the access %s decides who reads what it refers to',
  async ([way, access, reachedBy, cells]) => {
    const options = { ...WAYS[way], authenticate: true, resolvers: [{ ...reserve, access }] };
    const { exposure, handlers } = await examine({ schema, options });
    const [{ types, signedIn = { types } }] = exposure;
    expect([types.Order.read, signedIn.types.Order.read]).toEqual(cells);
    expect(handlers).toMatchObject([{ kind: 'resolver', name: 'Mutation.reserve', reachedBy }]);
  },
);

test("an app's operation is held to the resolver's access, and a resolver's own is not taken for a caller's", async () => {
  const files = {
    'src/page.graphql': DOCUMENT,
    'src/reserve.ts':
      "defineResolver({ handler: ({ graphql }) => graphql('{ getOrder(id: 1) { total } }') });",
  };
  const options = { ...WAYS['any document'], resolvers: [{ ...reserve, access: 'authenticated' }] };
  expect(gravest(await examine({ schema, files, options })).filter((line) => line.includes('src/'))).toEqual([
    'refused_operation src/page.graphql:1',
  ]);
  const verifying = await examine({ schema, files, options: { ...options, authenticate: true } });
  expect(named(verifying, 'needs_verified_caller')).toMatchObject([
    { message: 'UNAUTHENTICATED: Sign in to call Mutation.reserve.' },
  ]);
});
