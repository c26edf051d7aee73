import { beforeAll, describe, expect, test } from 'vitest';
import { dgraphSettings, examineDgraph } from '../../cli/check/dgraph.ts';
import { applySchema, callGraphql, queryDql } from '../../cli/dgraph/admin.ts';
import { useIsolates } from '../schema/isolates.ts';
import { connect } from '../subscriptions/clients.ts';
import { advanceClock } from '../support/controls.ts';
import { startServer } from '../support/server.ts';
import { forThisTest, times, unique } from '../support/stack.ts';
import { groupOf, useAclCluster } from './acl-cluster.ts';
import { binary, dataOf } from './database.ts';

const [READ, BOTH] = [4, 6];
const SCHEMA = `
  type User @secret(field: "pin", pred: "pin") {
    name: String! @id
    email: String @search(by: [hash])
    german: String @dgraph(pred: "User.name@de")
    posts: [Post] @hasInverse(field: author)
    pets: [Pet] @dgraph(pred: "~owner")
  }
  type Post { id: ID! title: String @search(by: [hash]) author: User }
  interface Animal { kind: String @search(by: [hash]) }
  type Pet implements Animal { owner: User @dgraph(pred: "owner") }
  type Note @withSubscription @auth(query: { rule: "query { queryNote(filter: { isPublic: true }) { __typename } }" }) {
    text: String
    isPublic: Boolean @search
  }
  type Query {
    anns: [User] @custom(dql: "{ anns(func: type(User)) @filter(eq(User.email, \\"ann@x\\")) { name: User.name } }")
  }`;
const PREDICATES =
  `dgraph.graphql.schema dgraph.type pin User.name User.email User.posts ~owner Post.title Post.author
  Animal.kind owner Note.text Note.isPublic`.split(/\s+/);
const SEED = `mutation {
  addUser(input: [
    { name: "ann", pin: "123456", email: "ann@x", posts: [{ title: "a" }] }
    { name: "bob", pin: "123456", email: "bob@x" }
  ]) { numUids }
  addPet(input: [{ kind: "cat", owner: { name: "ann" } }]) { numUids }
  addNote(input: [{ text: "public", isPublic: true }, { text: "private", isPublic: false }]) { numUids }
}`;
const DELETE_NOBODY = 'mutation { deleteUser(filter: { email: { eq: "none" } }) { numUids } }';
const NAMES = '{ queryUser(order: { asc: name }) { name } }';
const ROUTE = {
  method: 'GET',
  path: '/ann',
  access: 'public',
  dql: '{ q(func: type(User)) @filter(eq(User.email, "ann@x")) { User.name } }',
};

/** Each right that a login can lack, and the operations that Dgraph would then answer wrongly without a word. */
const LACKS = [
  [
    'read',
    'User.email',
    [
      DELETE_NOBODY,
      '{ queryUser(filter: { not: { has: email } }) { name } }',
      '{ queryUser(order: { desc: email }) { name } }',
      '{ queryUser { email } }',
      '{ aggregateUser { emailMax } }',
      '{ anns { name } }',
    ],
  ],
  ['read', 'Note.isPublic', ['{ queryNote { text } }', '{ aggregateNote { count } }']],
  [
    'read',
    'User.name',
    ['mutation { addUser(input: [{ name: "ann", pin: "123456" }]) { numUids } }', '{ queryUser { german } }'],
  ],
  [
    'read',
    '~owner',
    [
      '{ queryUser { pets { kind } } }',
      'mutation { deleteUser(filter: { name: { eq: "ann" } }) { numUids } }',
    ],
  ],
  [
    'read',
    'Post.author',
    [
      'mutation { updatePost(input: { filter: { title: { eq: "a" } }, set: { author: { name: "bob" } } }) { numUids } }',
    ],
  ],
  ['read', 'Animal.kind', ['{ queryPet(filter: { kind: { eq: "dog" } }) { __typename } }']],
  ['read', 'pin', ['{ checkUserPassword(name: "ann", pin: "wrong!") { name } }']],
  ['read', 'dgraph.type', ['{ queryAnimal { kind } }']],
  ['write', 'Post.title', ['mutation { deletePost(filter: { title: { eq: "a" } }) { numUids } }']],
  ['write', 'pin', ['mutation { deleteUser(filter: { name: { eq: "bob" } }) { numUids } }']],
];

describe.skipIf(!binary)('a real Dgraph under ACL', () => {
  const zone = useIsolates();
  const cluster = useAclCluster({ alphaFlags: ['--graphql=poll-interval=200ms'] });
  const everything = Object.fromEntries(PREDICATES.map((predicate) => [predicate, BOTH]));
  const gatewayFor = (user, options = {}, vars = {}) =>
    zone.isolate({ ...cluster.settingsFor(user), SENTRY_ENVIRONMENT: unique('test'), ...vars }, options);
  const stored = async () =>
    queryDql(
      cluster.url,
      '{ nodes(func: type(User)) { uid expand(_all_) { uid expand(_all_) } } }',
      await cluster.logIn(),
    );

  async function expectRefusal(reply, diagnosis) {
    expect([reply.status, reply.code], reply.text).toEqual([502, 'DGRAPH_ACCESS_DENIED']);
    expect((await zone.sentry.event(reply.traceId)).exception.values[0].value).toContain(diagnosis);
  }

  beforeAll(async () => {
    const other = 'type Payroll { boss: String } type User { name: String! @id salary: Int }';
    await applySchema(cluster.url, other, await cluster.logIn('groot', 0));
    await applySchema(cluster.url, SCHEMA, await cluster.logIn());
    await callGraphql(`${cluster.url}/graphql`, SEED, {}, await cluster.logIn());
  });

  test.for(LACKS)(
    'refuses by name what a login that may not %s %s would get wrong',
    async ([action, predicate, queries]) => {
      const gateway = gatewayFor(
        await cluster.addUser({ ...everything, [predicate]: action === 'read' ? 2 : READ }),
      );
      const before = await stored();
      for (const query of queries)
        await expectRefusal(await gateway.graphql(query), `may not ${action} ${predicate}`);
      expect(await stored()).toEqual(before);
      expect(await dataOf(gateway, '{ queryPost { title } }')).toEqual({ queryPost: [{ title: 'a' }] });
    },
  );

  test.for([
    ['each predicate', everything],
    ['dgraph.all', { 'dgraph.all': BOTH }],
  ])('answers a login that has %s as it does a guardian', async ([, permissions]) => {
    const [gateway, guardian] = [gatewayFor(await cluster.addUser(permissions)), gatewayFor('groot')];
    const reads = LACKS.flatMap(([, , queries]) => queries).filter((query) => query.startsWith('{'));
    for (const query of [...reads, DELETE_NOBODY])
      expect(await dataOf(gateway, query)).toEqual(await dataOf(guardian, query));
    const written = await dataOf(
      gateway,
      `mutation {
      addUser(input: [{ name: "cy", pin: "123456", posts: [{ title: "c" }] }]) { numUids }
      deletePost(filter: { title: { eq: "c" } }) { numUids }
      deleteUser(filter: { name: { eq: "cy" } }) { numUids } }`,
    );
    expect(Object.values(written).map(({ numUids }) => numUids)).toEqual([2, 1, 1]);
  });

  test('names what a login that may only read lacks for each write', async () => {
    const gateway = gatewayFor(await cluster.addUser({ 'dgraph.all': READ }));
    await expectRefusal(await gateway.graphql(DELETE_NOBODY), 'may not write dgraph.type, User.name');
    await expectRefusal(
      await gateway.graphql('mutation { addNote(input: [{ text: "t" }]) { numUids } }'),
      'Note.text',
    );
  });

  test('check lists what a login lacks', async () => {
    const findingsFor = async (user, sdl) =>
      (await examineDgraph(dgraphSettings(cluster.url, cluster.settingsFor(user)), sdl)).findings
        .filter(({ name }) => name === 'dgraph_missing_rights')
        .map(({ level, message }) => `${level}: ${message.split(': ').at(-1)}`);
    const lacking = { ...everything, 'User.email': 2, '~owner': 2, pin: READ };
    const expected = ['warning: User.email, ~owner.', 'note: pin.'];
    expect(await findingsFor(await cluster.addUser(lacking))).toEqual(expected);
    expect(
      await findingsFor(await cluster.addUser({ ...lacking, 'dgraph.graphql.schema': 2 }), SCHEMA),
    ).toEqual(expected);
    for (const user of ['groot', await cluster.addUser(everything)])
      expect(await findingsFor(user)).toEqual([]);
  });

  test('also for a DQL route, with the schema option, and without any schema', async () => {
    const user = await cluster.addUser({ ...everything, 'User.email': 2, 'dgraph.graphql.schema': 2 });
    await expectRefusal(
      await gatewayFor(user, { routes: [ROUTE] }).request('/ann'),
      'may not read User.email',
    );
    await expectRefusal(
      await gatewayFor(user, { schema: SCHEMA }).graphql(DELETE_NOBODY),
      'may not read User.email',
    );
    const guessing = gatewayFor(user);
    await expectRefusal(await guessing.graphql(DELETE_NOBODY), 'Let it read dgraph.graphql.schema');
    expect(await dataOf(guessing, '{ queryUser(filter: { name: { eq: "bob" } }) { name } }')).toEqual({
      queryUser: [{ name: 'bob' }],
    });
  });

  test('also behind a proxy that keeps /admin private', async () => {
    const proxy = await forThisTest(
      startServer(async ({ url, headers, bytes }, response) => {
        if (url === '/admin') return response.writeHead(403).end();
        const sent = {
          'content-type': 'application/json',
          'x-dgraph-accesstoken': headers['x-dgraph-accesstoken'] ?? '',
        };
        response.end(
          await (
            await fetch(cluster.url + url, bytes.length ? { method: 'POST', headers: sent, body: bytes } : {})
          ).text(),
        );
      }),
    );
    const gateway = gatewayFor(
      await cluster.addUser({ ...everything, 'User.email': 2 }),
      {},
      { DGRAPH_URL: proxy.url },
    );
    await expectRefusal(await gateway.graphql(DELETE_NOBODY), 'may not read User.email');
    const { findings } = await examineDgraph(
      dgraphSettings(proxy.url, cluster.settingsFor(await cluster.addUser(everything))),
    );
    expect(findings).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('not known what it may write') }),
    );
    expect((await dataOf(gateway, '{ getUser(name: "ann") { pets { kind } } }')).getUser.pets).toEqual([
      { kind: 'cat' },
    ]);
  });

  test('follows a right that is granted through a new group, and one that is taken from a subscription', async () => {
    const user = await cluster.addUser({ ...everything, 'Note.isPublic': 2 });
    const gateway = gatewayFor(user, {}, { SUBSCRIPTION_POLL_MS: '50', DGRAPH_TIMEOUT_MS: '3000' });
    const notes = '{ queryNote { text } }';
    await expectRefusal(await gateway.graphql(notes), 'Note.isPublic');
    const reader = await cluster.addUser({ 'Note.isPublic': READ });
    await cluster.admin(
      `mutation { updateUser(input: { filter: { name: { eq: "${user}" } }, set: { groups: [{ name: "${groupOf(reader)}" }] } }) { user { name } } }`,
    );
    await advanceClock(zone.worker, 31_000);
    expect(await dataOf(gateway, notes)).toEqual({ queryNote: [{ text: 'public' }] });

    const client = await connect(gateway, undefined, { headers: gateway.fixedHeaders });
    client.subscribe('a', `subscription ${notes}`);
    await client.first('next');
    await cluster.grant(reader, { 'Note.isPublic': 2 });
    await advanceClock(zone.worker, 61_000);
    const add = 'mutation { addNote(input: [{ text: "a minute later", isPublic: false }]) { numUids } }';
    await callGraphql(`${cluster.url}/graphql`, add, {}, await cluster.logIn());
    expect((await client.closed).reason).toContain('DGRAPH_ACCESS_DENIED');
    expect(client.texts.join()).not.toContain('a minute later');
  });

  test('logs a tenant in again when its token is refused, and shows nothing of namespace 0', async () => {
    const queries = [
      NAMES,
      '{ queryPost { title } }',
      '{ __type(name: "User") { fields { name } } }',
      DELETE_NOBODY,
    ];
    const gateways = queries.map(() => gatewayFor('groot'));
    const ask = () =>
      times(queries.length, async (index) => (await gateways[index].graphql(queries[index])).text);
    const before = await ask();
    expect(before.join()).not.toMatch(/errors|salary/);
    await cluster.changeSecret();
    expect(await ask()).toEqual(before);
  });
});
