import { describe, expect, test } from 'vitest';
import { schemaReply } from '../support/mock-dgraph.ts';
import { useIsolates } from './isolates.ts';

const RULE = '{ rule: "{$ROLE: { eq: \\"USER\\" } }" }';
const ALL = `@auth(add: ${RULE}, update: ${RULE}, delete: ${RULE})`;
const SCHEMA = `
type Post ${ALL} { id: ID! title: String tags: [Tag] author: User about: Subject draft: Draft replies: [Reply] parts: [Part] }
type Reply { id: ID! author: User! text: String }
interface Part { code: String! @id } type Wheel implements Part ${ALL} { size: Int }
type Tag { id: ID! name: String! @id }
type User { id: ID! handle: String! @id email: String! }
type Draft @auth(add: ${RULE}) { key: String! @id tags: [Tag] }
union Subject = Tag | Draft
interface Owned ${ALL} { id: ID! name: String } type Car implements Owned {}
interface Pet { id: ID! name: String } type Cat implements Pet ${ALL} { lives: Int } type Dog implements Pet { tricks: Int }
type Mutation { signUp: String @lambda }
`;
const CLOSED = { ALLOW_UNGUARDED_MUTATIONS: 'false' };
const mutation = (call) => `mutation { ${call} { numUids } }`;
const DELETE = mutation('deleteUser(filter: { has: handle })');

const zone = useIsolates();

describe('ALLOW_UNGUARDED_MUTATIONS=false', () => {
  test.for([
    ['deleteUser(filter: { has: handle })', /delete a node of the type User/],
    ['updateDraft(input: { filter: { has: key }, set: { key: "b" } })', /update a node of the type Draft/],
    ['addDraft(input: { key: "a" }, upsert: true)', /update a node of the type Draft/],
    ['addPost(input: [{ tags: [{ name: "new" }] }])', /add a node of the type Tag/],
    ['addPost(input: { author: { id: null, handle: "a", email: "b" } })', /type User/],
    ['addPost(input: { draft: { key: "a", tags: { name: "deep" } } })', /type Tag/],
    ['addPost(input: { about: { tagRef: { name: "a" } } })', /type Tag/],
    ['updatePost(input: { filter: { id: ["0x1"] }, set: { tags: { name: "new" } } })', /type Tag/],
    ['addPost(input: { replies: [{}, { text: null }] })', /add a node of the type Reply/],
    ['addPost(input: { parts: { code: "new" } })', /add a node of the type Part/],
    ['deletePet(filter: { id: ["0x1"] })', /type Dog/],
    // Dgraph may have what the text of the option lacks.
    ['addUnheardOf(input: {})', /schema lacks addUnheardOf/, { schema: SCHEMA }],
    [
      'addPost(input: { unheardOf: { name: "a" } })',
      /input field "unheardOf" of addPost/,
      { schema: SCHEMA },
    ],
  ])('refuses %s', async ([call, reason, options]) => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    const { code, message } = await isolate(CLOSED, options).graphql(mutation(call));
    expect([code, message, dgraph.calls]).toEqual(['UNGUARDED_MUTATION', expect.stringMatching(reason), []]);
  });

  test.for([
    mutation('addPost(input: { title: "a", draft: { key: "a" } })'),
    mutation('addPost(input: { tags: [{ id: "0x1" }], author: { handle: "exists" } })'),
    mutation('updatePost(input: { filter: { id: ["0x1"] }, remove: { tags: { name: "a" } } })'),
    mutation('addDraft(input: { key: "a" }, upsert: false)'),
    mutation('deleteCar(filter: { id: ["0x1"] })'),
    mutation('deleteOwned(filter: { id: ["0x1"] })'),
    'mutation { signUp __typename deleteUser(filter: { has: handle }) @skip(if: true) { msg } }',
    '{ queryUser { handle } }',
  ])('admits %s', async (query) => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    expect([(await isolate(CLOSED).graphql(query)).code, dgraph.calls.length]).toEqual([undefined, 1]);
  });

  test('sees into variables and their defaults, in a batch too', async () => {
    const gateway = (await zone.database(SCHEMA)).isolate(CLOSED);
    const query = (fallback) =>
      `mutation ($p: [AddPostInput!]! ${fallback}) { ... { addPost(input: $p) { numUids } } }`;
    const batch = [
      { query: query(''), variables: { p: { tags: { name: 'a' } } } },
      { query: query('= [{ tags: [{ name: "a" }] }]') },
    ];
    const codes = (await gateway.post('/graphql', batch)).json.map(({ errors }) => errors[0].extensions.code);
    expect(codes).toEqual(['UNGUARDED_MUTATION', 'UNGUARDED_MUTATION']);
  });

  test("leaves verified callers and the operator's documents alone", async () => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    await isolate({ ...CLOSED, API_KEYS: 'key' }).graphql(DELETE, undefined, { 'x-api-key': 'key' });
    await isolate(CLOSED, { trustedDocuments: { manifest: { a: DELETE } } }).graphql(DELETE);
    await isolate(CLOSED, { routes: [{ method: 'POST', path: '/wipe', graphql: DELETE }] }).post('/wipe', {});
    await isolate().graphql(DELETE);
    expect(dgraph.calls).toHaveLength(4);
  });

  test('does not take an unchecked token for a verified caller', async () => {
    const gateway = (await zone.database(SCHEMA)).isolate({ ...CLOSED, DGRAPH_AUTH_HEADER: 'x-token' });
    expect((await gateway.graphql(DELETE, undefined, { 'x-token': 'eyJa.b.c' })).code).toBe(
      'UNGUARDED_MUTATION',
    );
  });

  test('refuses every write while the schema is unknown', async () => {
    const gateway = (await zone.database()).isolate(CLOSED);
    expect((await gateway.graphql('mutation { signUp }')).message).toMatch(/schema could not be read/);
  });

  test('notices a rule that has just been added', async () => {
    const { dgraph, isolate } = await zone.database(SCHEMA);
    const gateway = isolate(CLOSED);
    await gateway.graphql('{ queryUser { handle } }');
    dgraph.schemaAnswer = schemaReply(SCHEMA.replace('type User', `type User ${ALL}`));
    expect((await gateway.graphql(DELETE)).code).toBeUndefined();
  });
});
